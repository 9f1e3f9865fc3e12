/// Running a plan: every case once a round, in a seeded random order.
#pragma once

#include "bench/engine/trial.hpp"
#include "machine/system/clock.hpp"
#include "machine/system/environment.hpp"

#include <functional>
#include <vector>

namespace locklab {

/// A timed trial, reduced to what the statistics need.
struct TimedTrial {
    Nanoseconds window{};
    std::vector<std::uint64_t> operations;
    /// Sums over the threads, but means for the delays.
    ThreadRecord total;
    /// Positions in the counter plan's events, and what each counted.
    EventSet events;
    std::vector<Count> counts;
    std::uint64_t lost_updates = 0;
    /// A worker with a CPU to itself lost over 5% of the window without ever sleeping.
    bool preempted = false;
    /// The cgroup ran out of its CPU quota.
    bool throttled = false;
};

struct SampleRecord {
    /// Events between samples. 0 until a pilot trial has shown how frequent the event is.
    std::uint64_t period = 0;
    /// One for each round.
    std::vector<SampleCounts> trials;
    /// Why this case cannot be sampled. Empty if it can.
    std::string unavailable;
};

struct CaseRecord {
    /// In round order.
    std::vector<TimedTrial> timed;
    std::vector<Observation> watched;
    SampleRecord sampled;
    /// Trials run only for their counters, when there were more sets of events than rounds.
    std::vector<TimedTrial> extra_counting;
    std::vector<unsigned> memory_nodes;
    /// A case that fails takes no part in later rounds.
    std::optional<TrialFailure> failure;
};

struct Measurements {
    /// In the order of Plan::cases.
    std::vector<CaseRecord> cases;
    /// In the order of Plan::references. Only `timed` is filled.
    std::vector<CaseRecord> references;
    CounterPlan counters;
    /// The event of --sample, if any, as tried on this machine.
    CounterPlan sampling;
    ClockQuality clock{};
    Environment environment;
    /// On the CPUs that the plan uses, over the whole run.
    std::optional<Activity> activity;
    bool could_place_memory = true;
    /// False after an interrupt. Only whole rounds are kept, so that cases stay comparable.
    bool complete = true;
    unsigned rounds_done = 0;
};

/// Called between trials with the part of the work that is done, from 0 to 1.
using ProgressReport = std::function<void(double done)>;

Measurements measure(const Plan& plan, const Host& host, const ProgressReport& report_progress);

/// One trial in a round's order.
struct Slot {
    /// In Plan::cases, or for a reference trial in Plan::references.
    std::size_t case_index;
    TrialKind kind;

    bool operator==(const Slot&) const = default;
};

/// The trials of one round. Those that will be compared (one group, one kind) run side by side,
/// so that the machine drifts least between them. Blocks, and the locks in each, are shuffled.
std::vector<Slot> order_round(const Plan& plan, unsigned round, Random& random);

} // namespace locklab
