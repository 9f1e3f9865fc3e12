/// Single waits that were long, however small their share of the time.
#pragma once

#include "profile/analysis/causes.hpp"

namespace locklab {

/// Sets `stall` if a wait for the cause lasted as long as the evidence asks, and `is_rare`.
void add_stall(const Scene& scene, const Queues& queues, Cause& cause);

} // namespace locklab
