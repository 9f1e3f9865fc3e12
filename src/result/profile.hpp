/// The parts of a result that belong to `locklab profile`.
#pragma once

#include "result/diagnosis.hpp"

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

/// All the locks of one origin, or the condition variables.
struct ProfiledLock {
    std::string name;
    std::string type;
    std::uint64_t instances = 0;
    std::uint64_t acquisitions = 0;
    std::uint64_t shared_acquisitions = 0;
    std::uint64_t contentions = 0;
    std::uint64_t failed_tries = 0;
    std::uint64_t owner_changes = 0;
    double wait_total_ns = 0;
    std::optional<double> wait_p50_ns;
    std::optional<double> wait_p99_ns;
    std::optional<double> wait_max_ns;
    /// Of exclusive holds. Estimated from `holds_timed` of them.
    std::optional<double> hold_total_ns;
    std::optional<double> hold_p50_ns;
    std::optional<double> hold_p99_ns;
    std::uint64_t holds_timed = 0;
    /// How many threads were seen to use it, and over how long.
    unsigned threads = 0;
    double in_use_ns = 0;
    std::vector<CallSite> waiters;
    std::vector<CallSite> holders;
};

/// `to` was taken, or waited on, while `from` was held.
struct OrderEdge {
    std::string from;
    std::string to;
    /// Where `from` was taken, if that is known.
    std::string from_site;
    CodePlace place;
};

struct Cycle {
    std::vector<OrderEdge> edges;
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
    /// The part of the run for which the hottest lock was held, and 1 over that.
    std::optional<double> serial_share;
    std::optional<double> amdahl_bound;
    std::string summary;
    /// Whether the recorder ran in the program. Absent from versions in which it always did.
    std::optional<bool> was_recorded;
};

struct Profile {
    ProfileRun run;
    /// Worst first. Both are absent from results of versions that had no sampler.
    std::optional<std::vector<Diagnosis>> diagnoses;
    std::optional<ThreadTime> thread_time;
    /// Most waited for first.
    std::vector<ProfiledLock> locks;
    /// Idle waiting, which is no contention. Their `contentions` are their waits.
    std::vector<ProfiledLock> conditions;
    std::vector<Cycle> cycles;
    /// Waits on a condition variable with an outer lock held.
    std::vector<OrderEdge> nested_waits;
    std::vector<Deadlock> deadlocks;
};

void fields(auto& io, MaybeConst<ProfiledLock> auto& lock) {
    io("name", lock.name);
    io("type", lock.type);
    io("instances", lock.instances);
    io("acquisitions", lock.acquisitions);
    io("shared_acquisitions", lock.shared_acquisitions);
    io("contentions", lock.contentions);
    io("failed_tries", lock.failed_tries);
    io("owner_changes", lock.owner_changes);
    io("wait_total_ns", lock.wait_total_ns);
    io.sparse("wait_p50_ns", lock.wait_p50_ns);
    io.sparse("wait_p99_ns", lock.wait_p99_ns);
    io.sparse("wait_max_ns", lock.wait_max_ns);
    io.sparse("hold_total_ns", lock.hold_total_ns);
    io.sparse("hold_p50_ns", lock.hold_p50_ns);
    io.sparse("hold_p99_ns", lock.hold_p99_ns);
    io("holds_timed", lock.holds_timed);
    io("threads", lock.threads);
    io("in_use_ns", lock.in_use_ns);
    io("waiters", lock.waiters);
    io("holders", lock.holders);
}

void fields(auto& io, MaybeConst<OrderEdge> auto& edge) {
    io("from", edge.from);
    io("to", edge.to);
    io.sparse("from_site", edge.from_site);
    fields(io, edge.place);
}

void fields(auto& io, MaybeConst<Cycle> auto& cycle) {
    io("edges", cycle.edges);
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
}

void fields(auto& io, MaybeConst<ProfileRun> auto& run) {
    io("program", run.program);
    io("ending", run.ending);
    io("exit_status", run.exit_status);
    io("wall_ns", run.wall_ns);
    io("processes", run.processes);
    io("threads", run.threads);
    io("dropped", run.dropped);
    io.sparse("serial_share", run.serial_share);
    io.sparse("amdahl_bound", run.amdahl_bound);
    io("summary", run.summary);
    io.sparse("recorded", run.was_recorded);
}

void fields(auto& io, MaybeConst<Profile> auto& profile) {
    io("profile", profile.run);
    io.sparse("diagnoses", profile.diagnoses);
    io.sparse("thread_time", profile.thread_time);
    io("locks", profile.locks);
    io("conditions", profile.conditions);
    io("cycles", profile.cycles);
    io("nested_waits", profile.nested_waits);
    io("deadlocks", profile.deadlocks);
}

} // namespace locklab
