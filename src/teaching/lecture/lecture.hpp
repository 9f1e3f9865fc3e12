/// `locklab lecture`: the claims of a lecture on synchronization, tried on this machine.
#pragma once

#include "bench/plan/settings.hpp"
#include "machine/system/host.hpp"
#include "result/result.hpp"
#include "result/teaching.hpp"

#include <functional>

namespace locklab {

/// Runs the chapters named, or all of them, with the keys cpus, rounds and seed. An interrupt keeps
/// those that were finished.
void run_lecture(const Host& host, const std::vector<std::string>& chapter_ids,
                 const Settings& settings, const std::function<void(double done)>& report_progress,
                 Result& result);

} // namespace locklab
