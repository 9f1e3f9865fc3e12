#pragma once

#include "bench/engine/measurements.hpp"
#include "result/comparison.hpp"

namespace locklab {

/// Compares each case with the plan's baseline lock in its group, round by round.
/// `result` has the plan's cases in its order, summarised.
GateResult compare_with_baseline(const Plan& plan, const Result& result);

/// Whether more rounds of a group could no longer change its verdicts by more than chance.
bool gate_is_settled(const Plan& plan, const Measurements& measured, std::size_t group);

} // namespace locklab
