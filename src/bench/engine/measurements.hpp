/// What running a plan gives.
#pragma once

#include "bench/engine/trial.hpp"
#include "machine/system/clock.hpp"
#include "machine/system/environment.hpp"

#include <vector>

namespace locklab {

/// Rises with each change in how figures are taken. analysis/methods.cpp says what each one moved.
inline constexpr unsigned measuring_method = 2;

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
    /// Of the operations.
    double reads = 0;
    Latencies latencies{};
    /// Other work took CPUs from it, and that could not be cut out.
    bool preempted = false;
    /// The cgroup ran out of its CPU quota.
    bool throttled = false;

    [[nodiscard]] double ops_per_s() const;
    [[nodiscard]] bool is_disturbed() const { return preempted || throttled; }
};

struct WatchedTrial {
    Observation seen;
    double ops_per_s = 0;
    bool is_disturbed = false;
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
    std::vector<WatchedTrial> watched;
    SampleRecord sampled;
    /// Trials run only for their counters, for a lock that sleeps, or when there were more sets of
    /// events than rounds.
    std::vector<TimedTrial> extra_counting;
    /// Set once the lock has been seen to switch threads so often that counting would slow it.
    bool is_counted_apart = false;
    /// Disturbed timed trials that were thrown away and run again.
    unsigned repeats = 0;
    std::vector<unsigned> memory_nodes;
    /// A case that fails takes no part in later rounds.
    std::optional<TrialFailure> failure;
};

struct Measurements {
    /// The plan's, with the windows and rounds that they came to have.
    std::vector<Group> groups;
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

TimedTrial reduce(const Trial& trial, const EventSet& events);

/// A thread's hardware counters are saved and restored at each context switch, which a hypervisor
/// traps. Whether that could have cost this trial a hundredth of its time.
bool pays_for_counting(const TimedTrial& trial);

} // namespace locklab
