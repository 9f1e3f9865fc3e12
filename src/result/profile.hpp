/// The parts of a result that belong to `locklab profile`.
#pragma once

#include "result/diagnosis.hpp"

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

/// One lock object. Its acquisitions and hold time are estimated from the holds that were timed.
struct LockInstance {
    std::uint64_t acquisitions = 0;
    std::uint64_t contentions = 0;
    double wait_ns = 0;
    std::optional<double> hold_ns{};
    /// How many threads waited for it or took it often, and over how long it was used.
    unsigned threads = 0;
    double in_use_ns = 0;
};

/// All the locks of one origin, or the condition variables.
struct ProfiledLock {
    std::string name;
    std::string type;
    std::uint64_t instances = 0;
    std::uint64_t acquisitions = 0;
    std::uint64_t shared_acquisitions = 0;
    std::uint64_t contentions = 0;
    std::uint64_t failed_tries = 0;
    /// Waits that timed out, were interrupted or never ended. They are no contentions, but their
    /// time counts as waited.
    std::uint64_t failed_waits = 0;
    std::uint64_t owner_changes = 0;
    double wait_total_ns = 0;
    std::optional<double> wait_p50_ns;
    std::optional<double> wait_p99_ns;
    std::optional<double> wait_max_ns;
    /// Of exclusive holds. Estimated from `holds_timed` of them.
    std::optional<double> hold_total_ns;
    std::optional<double> hold_p50_ns;
    std::optional<double> hold_p99_ns;
    /// Readers' holds. The other hold times are of exclusive ones.
    std::optional<double> shared_hold_mean_ns{};
    std::uint64_t holds_timed = 0;
    /// How many threads were seen to use it, and over how long.
    unsigned threads = 0;
    double in_use_ns = 0;
    /// The instance that was waited for longest, if any was.
    std::optional<LockInstance> busiest;
    std::vector<CallSite> waiters;
    std::vector<CallSite> holders;
};

/// The line of a --suppress file that suppresses a finding, or one that would.
struct Suppression {
    std::string line{};
    bool is_suppressed = false;
};

/// `to` was taken, or waited on, while `from` was held.
struct OrderEdge {
    std::string from;
    std::string to;
    /// Where `from` was taken, if that is known.
    std::string from_site;
    CodePlace place;
    /// The two locks' types, and whether each was held or wanted for reading only.
    std::string from_type{};
    std::string to_type{};
    bool from_shared = false;
    bool to_shared = false;
    /// The first thread that did so, and the file that has the site. 0 and empty if not known.
    unsigned thread = 0;
    std::string module{};
    /// For a nested wait.
    Suppression suppression{};
};

struct Cycle {
    /// Each takes the lock that the next one holds.
    std::vector<OrderEdge> edges;
    Suppression suppression{};
};

struct StuckThread {
    unsigned process = 0;
    unsigned thread = 0;
    std::vector<std::string> holds;
    std::string waits_for;
    /// The threads that hold what it waits for.
    std::vector<unsigned> held_by;
    CodePlace place;
};

struct Deadlock {
    std::vector<StuckThread> threads;
    /// Why they cannot go on, and what to change. Empty if the recorder found it.
    std::string cause{};
    /// The two halves of `cause`. Empty in results of versions that did not store them.
    std::string reason{};
    std::string advice{};
    Suppression suppression{};
};

/// Processes whose lock calls the recorder did not see.
struct UnrecordedProgram {
    std::string program;
    std::uint64_t count = 0;
    std::string reason;
};

struct ProfileRun {
    std::string program;
    /// "exited with status 0".
    std::string ending;
    unsigned exit_status = 0;
    double wall_ns = 0;
    std::uint64_t processes = 0;
    std::uint64_t threads = 0;
    /// What did not fit, by kind. Empty if everything did.
    std::map<std::string, std::uint64_t> dropped;
    std::vector<UnrecordedProgram> unrecorded;
    /// Processes that had not ended when locklab stopped following them.
    std::uint64_t left_running = 0;
    bool is_cycle_search_cut = false;
    /// The part of the run for which the hottest lock was held, and 1 over that.
    std::optional<double> serial_share;
    std::optional<double> amdahl_bound;
    std::string summary;
    /// Whether the recorder ran in the program. Absent from versions in which it always did.
    std::optional<bool> was_recorded;
    /// The rest is absent from versions that gave no verdict.
    std::optional<ProfileVerdict> verdict;
    /// The parts of `summary`: what was found, what to do about it, and what weakens it.
    std::string finding;
    std::string advice;
    std::vector<std::string> caveats;
};

struct Profile {
    ProfileRun run;
    /// Worst first. Both are absent from results of versions that had no sampler.
    std::optional<std::vector<Diagnosis>> diagnoses;
    std::optional<ThreadTime> thread_time;
    /// Largest first. Absent from results of versions that had none.
    std::optional<std::vector<ThreadGroup>> thread_groups;
    /// Longest first, up to a limit.
    std::vector<SampledWait> sampled_waits;
    /// Most waited for first.
    std::vector<ProfiledLock> locks;
    /// A wait on one is contention only where a diagnosis says so. Their `contentions` are their
    /// waits.
    std::vector<ProfiledLock> conditions;
    std::vector<Cycle> cycles;
    /// Waits on a condition variable with an outer lock held.
    std::vector<OrderEdge> nested_waits;
    std::vector<Deadlock> deadlocks;
};

void fields(auto& io, MaybeConst<LockInstance> auto& instance) {
    io("acquisitions", instance.acquisitions);
    io("contentions", instance.contentions);
    io("wait_ns", instance.wait_ns);
    io.sparse("hold_ns", instance.hold_ns);
    io("threads", instance.threads);
    io("in_use_ns", instance.in_use_ns);
}

void fields(auto& io, MaybeConst<Suppression> auto& suppression) {
    io.sparse("suppression", suppression.line);
    io.sparse("suppressed", suppression.is_suppressed);
}

void fields(auto& io, MaybeConst<UnrecordedProgram> auto& unrecorded) {
    io("program", unrecorded.program);
    io("count", unrecorded.count);
    io("reason", unrecorded.reason);
}

void fields(auto& io, MaybeConst<ProfiledLock> auto& lock) {
    io("name", lock.name);
    io("type", lock.type);
    io("instances", lock.instances);
    io("acquisitions", lock.acquisitions);
    io("shared_acquisitions", lock.shared_acquisitions);
    io("contentions", lock.contentions);
    io("failed_tries", lock.failed_tries);
    io.sparse("failed_waits", lock.failed_waits);
    io("owner_changes", lock.owner_changes);
    io("wait_total_ns", lock.wait_total_ns);
    io.sparse("wait_p50_ns", lock.wait_p50_ns);
    io.sparse("wait_p99_ns", lock.wait_p99_ns);
    io.sparse("wait_max_ns", lock.wait_max_ns);
    io.sparse("hold_total_ns", lock.hold_total_ns);
    io.sparse("hold_p50_ns", lock.hold_p50_ns);
    io.sparse("hold_p99_ns", lock.hold_p99_ns);
    io.sparse("shared_hold_mean_ns", lock.shared_hold_mean_ns);
    io("holds_timed", lock.holds_timed);
    io("threads", lock.threads);
    io("in_use_ns", lock.in_use_ns);
    io.sparse("busiest", lock.busiest);
    io("waiters", lock.waiters);
    io("holders", lock.holders);
}

void fields(auto& io, MaybeConst<OrderEdge> auto& edge) {
    io("from", edge.from);
    io("to", edge.to);
    io.sparse("from_site", edge.from_site);
    io.sparse("from_type", edge.from_type);
    io.sparse("to_type", edge.to_type);
    io.sparse("from_shared", edge.from_shared);
    io.sparse("to_shared", edge.to_shared);
    io.sparse("thread", edge.thread);
    io.sparse("module", edge.module);
    fields(io, edge.suppression);
    fields(io, edge.place);
}

void fields(auto& io, MaybeConst<Cycle> auto& cycle) {
    io("edges", cycle.edges);
    fields(io, cycle.suppression);
}

void fields(auto& io, MaybeConst<StuckThread> auto& thread) {
    io("process", thread.process);
    io("thread", thread.thread);
    io("holds", thread.holds);
    io("waits_for", thread.waits_for);
    io("held_by", thread.held_by);
    fields(io, thread.place);
}

void fields(auto& io, MaybeConst<Deadlock> auto& deadlock) {
    io("threads", deadlock.threads);
    io.sparse("cause", deadlock.cause);
    io.sparse("reason", deadlock.reason);
    io.sparse("advice", deadlock.advice);
    fields(io, deadlock.suppression);
}

void fields(auto& io, MaybeConst<ProfileRun> auto& run) {
    io("program", run.program);
    io("ending", run.ending);
    io("exit_status", run.exit_status);
    io("wall_ns", run.wall_ns);
    io("processes", run.processes);
    io("threads", run.threads);
    io("dropped", run.dropped);
    io.sparse("unrecorded", run.unrecorded);
    io.sparse("left_running", run.left_running);
    io.sparse("cycle_search_cut", run.is_cycle_search_cut);
    io.sparse("serial_share", run.serial_share);
    io.sparse("amdahl_bound", run.amdahl_bound);
    io("summary", run.summary);
    io.sparse("recorded", run.was_recorded);
    io.sparse("verdict", run.verdict);
    io.sparse("finding", run.finding);
    io.sparse("advice", run.advice);
    io.sparse("caveats", run.caveats);
}

void fields(auto& io, MaybeConst<Profile> auto& profile) {
    io("profile", profile.run);
    io.sparse("diagnoses", profile.diagnoses);
    io.sparse("thread_time", profile.thread_time);
    io.sparse("thread_groups", profile.thread_groups);
    io.sparse("sampled_waits", profile.sampled_waits);
    io("locks", profile.locks);
    io("conditions", profile.conditions);
    io("cycles", profile.cycles);
    io("nested_waits", profile.nested_waits);
    io("deadlocks", profile.deadlocks);
}

} // namespace locklab
