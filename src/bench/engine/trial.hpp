/// One timed run of one case, in a process of its own.
#pragma once

#include "bench/plan/plan.hpp"
#include "machine/counters/counter_plan.hpp"
#include "machine/counters/thread_counters.hpp"
#include "machine/system/host.hpp"

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

struct SampleRequest {
    EventCode code;
    std::uint64_t period = 0;
};

struct TrialRequest {
    const Host* host;
    const Group* group;
    const Case* subject;
    TrialKind kind;
    std::uint64_t seed;
    const PerfAccess* perf;
    std::vector<EventCode> events{};
    /// For a sampled trial.
    SampleRequest sample{};
    /// Taken off each wait.
    Nanoseconds clock_cost{};
    double ticks_per_ns = 0;
    /// For a watched trial: one wait in this many is sampled.
    std::uint32_t wait_stride = 1;
    /// Whether pages can be bound to nodes. If not, they lie where they are first touched.
    bool can_place_memory = true;

    /// Whether the stretches in which a thread lost its CPU are cut out of the window. Where
    /// threads can take CPUs from each other, that is part of what is measured.
    [[nodiscard]] bool is_sliced() const {
        return kind != TrialKind::sampled && group->layout.has_cpu_each();
    }

    [[nodiscard]] Nanoseconds window() const { return group->window_for(kind); }
    [[nodiscard]] Nanoseconds longest_window() const { return window() * (is_sliced() ? 3 : 1); }
};

/// What one thread did within the window.
struct ThreadRecord {
    /// These two leave out the stretches that were cut. The counts below cannot.
    std::uint64_t operations = 0;
    Nanoseconds cpu_time{};
    std::uint64_t operations_cut = 0;
    std::uint64_t sleeps = 0;
    std::uint64_t preemptions = 0;
    /// The delays as timed right after the window.
    std::optional<Nanoseconds> hold{};
    std::optional<Nanoseconds> think{};
    Transactions transactions{};
};

/// What a watched trial saw, over all its threads.
struct Observation {
    /// Acquisitions that were sampled, shared ones included.
    std::uint64_t waits = 0;
    Nanoseconds wait_p50{};
    Nanoseconds wait_p90{};
    Nanoseconds wait_p99{};
    /// Of all acquisitions, sampled or not.
    Nanoseconds wait_max{};
    /// Exclusive acquisitions of a lock that had a holder before, and those of them that changed
    /// thread, and NUMA node.
    std::uint64_t successions = 0;
    std::uint64_t handoffs = 0;
    std::uint64_t node_handoffs = 0;
    std::uint64_t longest_streak = 0;
};

enum class Region { acquiring, critical_section, releasing, outside };

struct SampleCounts {
    /// Indexed by Region.
    std::array<std::uint64_t, 4> by_region{};
    /// Indexed by MemoryUse. Only samples that came with a data address.
    std::array<std::uint64_t, 4> by_line{};
    std::uint64_t lost = 0;
    std::uint64_t throttles = 0;
    /// The least of any thread.
    unsigned precision = 3;

    void add(const SampleCounts& other);
};

struct Trial {
    /// Without the stretches that were cut.
    Nanoseconds window{};
    /// Too little of it was clean, so nothing was cut, and its figures include the disturbance.
    bool disturbed = false;
    std::vector<ThreadRecord> threads;
    /// Over all threads, in the order of the request's events.
    std::vector<Count> counts;
    Observation observation;
    SampleCounts samples;
    std::uint64_t lost_updates = 0;
    /// Where the kernel says the shared pages are. Empty if it will not say.
    std::vector<unsigned> memory_nodes;
};

struct TrialFailure {
    enum class Kind {
        violation,
        hung,
        crashed,
        /// No fault of the lock's: the machine refused a thread, a CPU or memory.
        refused,
        /// The case is sound, but its event cannot be sampled.
        cannot_sample,
        interrupted,
    };

    Kind kind;
    std::string reason;
};

struct TrialOutcome {
    Trial trial{};
    std::optional<TrialFailure> failure{};
};

/// Survives whatever the lock does. The calling process must have one thread only.
TrialOutcome run_trial(const TrialRequest& request);

} // namespace locklab
