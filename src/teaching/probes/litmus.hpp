/// `locklab litmus`: tiny two-thread programs whose outcome shows the hardware reordering memory.
#pragma once

#include "bench/plan/settings.hpp"
#include "machine/system/host.hpp"
#include "result/result.hpp"
#include "result/teaching.hpp"

namespace locklab {

/// Reads the keys cpus, rounds and seed, and adds a case for each test and remedy to `result`.
/// Throws without two CPUs.
void run_litmus(const Host& host, const Settings& settings, Result& result);

/// Sets a case's status and what its counts do and do not show.
void judge_litmus(CaseResult& one, bool allowed, std::uint64_t seen, std::uint64_t tries);

} // namespace locklab
