/// `locklab latency`: what caches, coherence and an uncontended lock cost on this machine.
#pragma once

#include "bench/plan/settings.hpp"
#include "machine/system/host.hpp"
#include "result/result.hpp"
#include "result/teaching.hpp"

#include <functional>

namespace locklab {

/// The core-to-core matrix takes most of the time on a large machine.
enum class Matrix { measured, left_out };

/// Reads the keys cpus, locks, rounds and seed, and adds cases and the matrix to `result`.
void measure_latency(const Host& host, const Settings& settings, Matrix matrix,
                     const std::function<void(double done)>& report_progress, Result& result);

/// The CPUs of the core-to-core matrix: one of each core, thinned evenly if there are very many.
std::vector<unsigned> matrix_cpus(const std::vector<Cpu>& cpus);

} // namespace locklab
