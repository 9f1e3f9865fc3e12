/// The machine and its counters, in the terms of a result.
#pragma once

#include "machine/counters/counter_plan.hpp"
#include "machine/system/topology.hpp"
#include "result/result.hpp"
#include "result/topology.hpp"

namespace locklab {

/// A result that says which tool, command and machine it is from. `is_this_machine` is false for
/// a topology that was only described.
Result start_result(std::any payload, std::string command, const Topology& topology,
                    bool is_this_machine);

TopologyResult describe_topology(const Topology& topology);
std::vector<EventResult> describe_events(const CounterPlan& counters);

} // namespace locklab
