/// How each lock's tail latency rises along a sweep of rates.
#pragma once

#include "bench/plan/plan.hpp"
#include "result/comparison.hpp"

namespace locklab {

/// For a result whose cases have their figures.
std::vector<LoadCurve> find_load_curves(const Plan& plan, const Result& result);

} // namespace locklab
