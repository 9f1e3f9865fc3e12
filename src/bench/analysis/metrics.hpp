/// From one case's trials to its metrics and counters. docs/method.md defines each.
#pragma once

#include "bench/engine/measurements.hpp"
#include "result/result.hpp"

namespace locklab {

/// Nothing if no trial finished.
std::optional<Summary> summarise_throughput(const CaseRecord& record);

/// Sets the status, and for a case that worked, every figure that its trials support.
void summarise_case(const CaseRecord& record, const Plan& plan, const Case& planned,
                    const CounterPlan& counters, CaseResult& result);

} // namespace locklab
