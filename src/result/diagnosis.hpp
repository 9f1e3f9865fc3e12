/// The parts of a profile that say where the threads' time went, and why.
#pragma once

#include "result/code_place.hpp"
#include "result/fields.hpp"

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace locklab {

enum class DiagnosisKind {
    lock_wait,
    starvation,
    spinning,
    shared_line,
    false_sharing,
    kernel_wait,
    resource_wait,
    bottleneck,
    stuck,
    stall
};

struct Diagnosis {
    DiagnosisKind kind = DiagnosisKind::lock_wait;
    std::string subject;
    /// Of the threads' time that was not idle, and half the width of its 95% interval. The error is
    /// absent where the recorder timed every wait.
    double share = 0;
    std::optional<double> share_error{};
    std::string text{};
    std::string advice{};
    /// A site's `count` is its samples, or for the recorder's sites its waits.
    std::vector<CallSite> waiters{};
    /// Those that the waiters wait for: holders, those inside a pool, or a bottleneck's work.
    std::vector<CallSite> holders{};
    /// Who that is where no stack shows it: "gzip (process 12)", "nobody".
    std::string awaited{};
    /// Summed over the threads, and how many of them waited.
    std::optional<double> time_ns{};
    std::uint64_t threads = 0;
    /// For a stall: its longest wait, and how long after the start that began. The recorder's waits
    /// have no time of their own.
    std::optional<double> longest_ns{};
    std::optional<double> at_ns{};
};

enum class ThreadActivity {
    working,
    lock_wait,
    spinning,
    shared_line,
    kernel_wait,
    cpu_wait,
    io,
    idle,
    /// Asleep, for a reason that could not be seen.
    unknown,
    resource_wait,
    /// Waiting for a thread that is never idle.
    bottleneck,
    stuck
};

enum class ProfileVerdict { clear, idle, contended, stuck, deadlocked, unknown };

/// Threads that were mostly in one place, or had long been there when the watch ended.
struct ThreadGroup {
    std::uint64_t threads = 0;
    /// The first few distinct ones.
    std::vector<std::string> names{};
    /// Of all the threads' time, the part that these spent there.
    double share = 0;
    /// "a condition". Empty for threads that run.
    std::string waits_on{};
    /// How often one was seen to have woken there. Looks can miss some, but never all.
    std::uint64_t wakeups = 0;
    ThreadActivity activity = ThreadActivity::working;
    /// Innermost first: the call that waits, and a few of the program's own frames.
    std::vector<Frame> stack{};
};

/// The sleep that the sampler saw at one stack. `count` is its looks.
struct SampledWait {
    /// What was waited for.
    std::string subject;
    ThreadActivity activity = ThreadActivity::idle;
    CallSite site{};
};

struct ActivityTime {
    ThreadActivity activity = ThreadActivity::working;
    double time_ns = 0;
    /// Of all the threads' time, and half the width of its 95% interval.
    double share = 0;
    double share_error = 0;
};

/// A run of instants at which a thread was found doing the same.
struct TimelineSpan {
    double start_ns = 0;
    double length_ns = 0;
    ThreadActivity activity = ThreadActivity::working;
    /// What it waited for, if that has a name.
    std::string subject{};
};

struct TimelineRow {
    unsigned process = 0;
    unsigned thread = 0;
    std::string name;
    std::vector<TimelineSpan> spans{};
};

/// All of this is sampled.
struct ThreadTime {
    double wall_ns = 0;
    /// Looks at a thread's state, and clock samples of running threads.
    std::uint64_t looks = 0;
    std::uint64_t clock_samples = 0;
    /// Only activities that were seen, in the order of their enumeration.
    std::vector<ActivityTime> activities;
    /// Set if a cgroup's CPU limit stopped the program.
    std::optional<double> throttled_ns;
    std::string throttling_cgroup;
    /// The threads that were least idle.
    std::vector<TimelineRow> timeline;
};

/// As a table or a key shows it.
constexpr std::string_view in_words(ThreadActivity activity) {
    constexpr auto words = std::to_array<std::string_view>(
        {"working", "waiting for a lock", "spinning", "stalled on a shared line",
         "waiting in the kernel", "waiting for a CPU", "in I/O", "idle", "asleep, cause not seen",
         "waiting for a resource", "behind a bottleneck", "stuck"});
    return words.at(static_cast<std::size_t>(activity));
}

constexpr auto names_of(DiagnosisKind /*tag*/) {
    return std::to_array<std::string_view>({"lock-wait", "starvation", "spinning", "shared-line",
                                            "false-sharing", "kernel-wait", "resource-wait",
                                            "bottleneck", "stuck", "stall"});
}

constexpr auto names_of(ProfileVerdict /*tag*/) {
    return std::to_array<std::string_view>(
        {"clear", "idle", "contended", "stuck", "deadlocked", "unknown"});
}

constexpr auto names_of(ThreadActivity /*tag*/) {
    return std::to_array<std::string_view>({"working", "lock-wait", "spinning", "shared-line",
                                            "kernel-wait", "cpu-wait", "io", "idle", "unknown",
                                            "resource-wait", "bottleneck", "stuck"});
}

void fields(auto& io, MaybeConst<Diagnosis> auto& diagnosis) {
    io("kind", diagnosis.kind);
    io("subject", diagnosis.subject);
    io("share", diagnosis.share);
    io.sparse("share_error", diagnosis.share_error);
    io("text", diagnosis.text);
    io("advice", diagnosis.advice);
    io("waiters", diagnosis.waiters);
    io("holders", diagnosis.holders);
    io.sparse("awaited", diagnosis.awaited);
    io.sparse("time_ns", diagnosis.time_ns);
    io.sparse("threads", diagnosis.threads);
    io.sparse("longest_ns", diagnosis.longest_ns);
    io.sparse("at_ns", diagnosis.at_ns);
}

void fields(auto& io, MaybeConst<ThreadGroup> auto& group) {
    io("threads", group.threads);
    io("names", group.names);
    io("share", group.share);
    io("waits_on", group.waits_on);
    io("wakeups", group.wakeups);
    io("activity", group.activity);
    io("stack", group.stack);
}

void fields(auto& io, MaybeConst<SampledWait> auto& wait) {
    io("subject", wait.subject);
    io("activity", wait.activity);
    fields(io, wait.site);
}

void fields(auto& io, MaybeConst<ActivityTime> auto& time) {
    io("activity", time.activity);
    io("time_ns", time.time_ns);
    io("share", time.share);
    io("share_error", time.share_error);
}

void fields(auto& io, MaybeConst<TimelineSpan> auto& span) {
    io("start_ns", span.start_ns);
    io("length_ns", span.length_ns);
    io("activity", span.activity);
    io.sparse("subject", span.subject);
}

void fields(auto& io, MaybeConst<TimelineRow> auto& row) {
    io("process", row.process);
    io("thread", row.thread);
    io("name", row.name);
    io("spans", row.spans);
}

void fields(auto& io, MaybeConst<ThreadTime> auto& time) {
    io("wall_ns", time.wall_ns);
    io("looks", time.looks);
    io("clock_samples", time.clock_samples);
    io("activities", time.activities);
    io.sparse("throttled_ns", time.throttled_ns);
    io.sparse("throttling_cgroup", time.throttling_cgroup);
    io("timeline", time.timeline);
}

} // namespace locklab
