/// Judging a machine's fitness for measuring: `locklab doctor`, and the warnings of a run.
#pragma once

#include "machine/counters/counter_plan.hpp"
#include "machine/system/clock.hpp"
#include "machine/system/environment.hpp"
#include "machine/system/topology.hpp"
#include "result/doctor.hpp"
#include "result/result.hpp"

namespace locklab {

struct Symptoms {
    const Topology& topology;
    Environment environment;
    std::optional<Activity> activity;
    ClockQuality clock;
    PerfAccess perf;
};

/// One finding for each check, always in the same order.
std::vector<Finding> diagnose(const Symptoms& symptoms);

/// One finding for each hardware event of the plan: how its rehearsal went.
std::vector<Finding> diagnose_counters(const CounterPlan& counters);

/// The problems among `findings` that bear on a run's figures and have no warning of their own.
std::vector<Warning> as_run_warnings(const std::vector<Finding>& findings);

} // namespace locklab
