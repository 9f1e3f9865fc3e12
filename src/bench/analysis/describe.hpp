/// The machine, the catalog and a plan, in the terms of a result.
#pragma once

#include "bench/plan/plan.hpp"
#include "machine/counters/counter_plan.hpp"
#include "machine/system/topology.hpp"
#include "result/result.hpp"

namespace locklab {

/// A result that says which tool, command and machine it is from. `is_this_machine` is false for
/// a topology that was only described.
Result start_result(Kind kind, std::string command, const Topology& topology, bool is_this_machine);

TopologyResult describe_topology(const Topology& topology);
std::vector<ListedLock> describe_locks();
std::vector<ListedWorkload> describe_workloads();
std::vector<ListedScenario> describe_scenarios();
std::vector<EventResult> describe_events(const CounterPlan& counters);

/// Adds the plan's groups and cases, in its order, as planned or skipped.
void describe_plan(const Plan& plan, Result& result);

} // namespace locklab
