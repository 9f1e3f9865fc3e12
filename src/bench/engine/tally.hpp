/// From what each worker recorded to the figures of their trial.
#pragma once

#include "bench/engine/worker.hpp"

#include <deque>

namespace locklab {

/// Once the stage's `finished` is done. It leaves the workload's audit to the caller.
Trial tally(const Stage& stage, const std::deque<Worker>& workers);

} // namespace locklab
