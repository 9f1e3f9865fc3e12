/// What a reader must know before trusting a run's figures. Each cause is stated once.
#pragma once

#include "bench/engine/measurements.hpp"
#include "result/result.hpp"

namespace locklab {

/// Those that can be known before measuring.
std::vector<Warning> plan_warnings(const Plan& plan);

/// Why a plan may take longer than its estimate.
std::vector<Warning> estimate_warnings(const Plan& plan);

/// `result` has the plan's cases in its order, summarised.
std::vector<Warning> run_warnings(const Plan& plan, const Measurements& measured,
                                  const Result& result);

} // namespace locklab
