#pragma once

#include "bench/analysis/stored_gate.hpp"
#include "result/fleet.hpp"

namespace locklab {

/// Gathers many hosts' runs into `fleet`, and finds those that stand apart from like machines.
void gather_fleet(std::vector<StoredResult> runs, Result& fleet);

} // namespace locklab
