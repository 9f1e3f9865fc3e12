/// What a plan can be made of, as `locklab list` shows it.
#pragma once

#include "result/listing.hpp"

namespace locklab {

std::vector<ListedLock> describe_locks();
std::vector<ListedWorkload> describe_workloads();
std::vector<ListedScenario> describe_scenarios();

} // namespace locklab
