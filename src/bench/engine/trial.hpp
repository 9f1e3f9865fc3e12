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
    /// For a watched trial: one wait in this many is sampled, of the writes' and of the reads'.
    std::array<std::uint32_t, 2> wait_strides{1, 1};
    /// Whether pages can be bound to nodes. If not, they lie where they are first touched.
    bool can_place_memory = true;

    /// Whether the stretches in which a thread lost its CPU are cut out of the window.
    [[nodiscard]] bool is_sliced() const {
        return kind != TrialKind::sampled && group->can_be_sliced();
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
    /// The part of its operations that only read.
    double read_share = 0;
    std::uint64_t sleeps = 0;
    std::uint64_t preemptions = 0;
    /// The delays as timed right after the window.
    std::optional<Nanoseconds> hold{};
    std::optional<Nanoseconds> think{};
    Transactions transactions{};
};

/// The value that is exceeded once in 2, in 4, in 8 and so on, as far as the samples reach.
struct Tail {
    std::array<double, 12> values{};
    std::size_t size = 0;
};

/// Of a trial at a rate, over all its threads: from when each arrival was due to its section's end.
struct Latencies {
    /// Those that were served in the window, and those that were still waiting at its end.
    std::uint64_t arrivals = 0;
    std::uint64_t unserved = 0;
    /// Of those, the ones whose thread had no time to spare.
    std::uint64_t backlog = 0;
    Nanoseconds mean{};
    Nanoseconds p50{};
    Nanoseconds p99{};
    Nanoseconds p999{};
    Nanoseconds max{};
    Tail tail{};
};

/// What a watched trial saw, over all its threads.
struct Observation {
    /// Acquisitions that were sampled, shared ones included.
    std::uint64_t waits = 0;
    Nanoseconds wait_p50{};
    Nanoseconds wait_p90{};
    Nanoseconds wait_p99{};
    /// Absent for a side that had no sample.
    std::optional<Nanoseconds> write_wait_p99{};
    std::optional<Nanoseconds> read_wait_p99{};
    Tail tail{};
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
    /// Other work took CPUs from it, and that could not be cut out.
    bool disturbed = false;
    std::vector<ThreadRecord> threads;
    /// Over all threads, in the order of the request's events.
    std::vector<Count> counts;
    Observation observation;
    Latencies latencies;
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
