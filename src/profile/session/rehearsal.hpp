/// What the profiler can see on this machine, for `locklab doctor`.
#pragma once

#include "result/doctor.hpp"

namespace locklab {

/// Watches a child whose waits are known, and tries each facility of the kernel's. The caller must
/// have one thread only.
std::vector<Finding> rehearse_profiler();

} // namespace locklab
