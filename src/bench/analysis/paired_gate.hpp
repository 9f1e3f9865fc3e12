#pragma once

#include "bench/plan/plan.hpp"
#include "result/comparison.hpp"

namespace locklab {

/// Compares each case with the plan's baseline lock in its group, round by round.
/// `result` has the plan's cases in its order, summarised.
GateResult compare_with_baseline(const Plan& plan, const Result& result);

} // namespace locklab
