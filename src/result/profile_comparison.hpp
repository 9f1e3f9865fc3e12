/// `locklab compare` on two profiles.
#pragma once

#include "result/diagnosis.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

/// A stall is measured by its length, and being stuck has no measure.
constexpr bool is_measured_by_share(DiagnosisKind kind) {
    return kind != DiagnosisKind::stall && kind != DiagnosisKind::stuck;
}

struct ComparedProfile {
    std::string file;
    std::string program;
    double wall_ns = 0;
    std::uint64_t threads = 0;
    /// Whether the recorder saw all of it. If not, a lock that is absent may still have been used.
    bool is_whole = true;
    std::uint64_t cycles = 0;
    std::uint64_t nested_waits = 0;
    std::uint64_t deadlocks = 0;
    std::optional<ProfileVerdict> verdict{};
};

struct LockFigures {
    std::uint64_t acquisitions = 0;
    std::uint64_t contentions = 0;
    double wait_total_ns = 0;
    std::optional<double> hold_total_ns{};
};

/// A side is absent where its profile does not have the lock.
struct LockChange {
    std::string name;
    std::string type;
    std::optional<LockFigures> before{};
    std::optional<LockFigures> after{};
};

/// Shares of the threads' time that was not idle.
struct DiagnosisChange {
    DiagnosisKind kind = DiagnosisKind::lock_wait;
    std::string subject;
    std::optional<double> before{};
    std::optional<double> after{};
};

/// Shares of all the threads' time.
struct ActivityChange {
    ThreadActivity activity = ThreadActivity::working;
    double before = 0;
    double after = 0;
    /// Half the width of the difference's 95% interval, from sampling alone.
    double error = 0;
};

struct ProfileComparison {
    ComparedProfile before;
    ComparedProfile after;
    /// Both have the largest change first. Diagnoses are compared only if both profiles have them.
    std::vector<LockChange> locks;
    std::vector<DiagnosisChange> diagnoses;
    /// The largest change first. Empty unless both profiles have the split of the threads' time.
    std::vector<ActivityChange> activities;
    std::string summary;
};

void fields(auto& io, MaybeConst<ComparedProfile> auto& side) {
    io("file", side.file);
    io("program", side.program);
    io("wall_ns", side.wall_ns);
    io("threads", side.threads);
    io("whole", side.is_whole);
    io("cycles", side.cycles);
    io("nested_waits", side.nested_waits);
    io("deadlocks", side.deadlocks);
    io.sparse("verdict", side.verdict);
}

void fields(auto& io, MaybeConst<ActivityChange> auto& change) {
    io("activity", change.activity);
    io("before", change.before);
    io("after", change.after);
    io("error", change.error);
}

void fields(auto& io, MaybeConst<LockFigures> auto& figures) {
    io("acquisitions", figures.acquisitions);
    io("contentions", figures.contentions);
    io("wait_total_ns", figures.wait_total_ns);
    io.sparse("hold_total_ns", figures.hold_total_ns);
}

void fields(auto& io, MaybeConst<LockChange> auto& change) {
    io("name", change.name);
    io("type", change.type);
    io.sparse("before", change.before);
    io.sparse("after", change.after);
}

void fields(auto& io, MaybeConst<DiagnosisChange> auto& change) {
    io("kind", change.kind);
    io("subject", change.subject);
    io.sparse("before", change.before);
    io.sparse("after", change.after);
}

void fields(auto& io, MaybeConst<ProfileComparison> auto& comparison) {
    io("before", comparison.before);
    io("after", comparison.after);
    io("lock_changes", comparison.locks);
    io("diagnosis_changes", comparison.diagnoses);
    io.sparse("activity_changes", comparison.activities);
    io("summary", comparison.summary);
}

} // namespace locklab
