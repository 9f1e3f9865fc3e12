/// Workloads that come through the C interface of locklab/workload.h.
#pragma once

#include "bench/harness/workload.hpp"

namespace locklab {

/// Checks the file in a throwaway process, and throws if it is no usable workload. As with a lock,
/// only a trial's process loads it. The result lasts, and is the same each time.
const WorkloadInfo& plugin_workload(const std::string& path,
                                    const std::optional<std::string>& label);

} // namespace locklab
