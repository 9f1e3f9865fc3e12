/// From a contest's counts to a case's metrics.
#pragma once

#include "result/result.hpp"
#include "teaching/model/counts.hpp"

namespace locklab {

/// Also sets the threads' shares.
void set_modelled_metrics(const ContestCounts& counts, CaseResult& result);

} // namespace locklab
