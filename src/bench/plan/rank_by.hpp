/// `--rank-by`.
#pragma once

#include "bench/plan/plan.hpp"

namespace locklab {

/// Gives each group its metric: the one asked for where the group has it, and otherwise p99 latency
/// at a rate and throughput without. Throws if no group has what is asked for.
void choose_ranking(Plan& plan, const Settings& settings);

} // namespace locklab
