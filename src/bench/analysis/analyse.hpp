#pragma once

#include "bench/engine/measurements.hpp"
#include "result/result.hpp"

namespace locklab {

/// Adds figures, rankings, conclusions and warnings to a result that describe_plan() has filled.
void analyse_run(const Plan& plan, const Measurements& measured, const Topology& topology,
                 Result& result);

} // namespace locklab
