/// Where the threads were: in all, from moment to moment, and in groups.
#pragma once

#include "profile/analysis/findings.hpp"

namespace locklab {

/// Threads that were mostly in one place, or had long been there at the end.
struct Gathering {
    std::vector<sampled::ThreadId> threads{};
    /// 0 for threads that run.
    sampled::SleepId sleep = 0;
    ThreadActivity activity = ThreadActivity::working;
    double time_ns = 0;
    std::uint64_t wakeups = 0;
    sampled::Stack stack{};
};

/// Largest first.
std::vector<Gathering> gather_threads(const Findings& findings);

std::vector<ActivityTime> time_by_activity(const Account& account);

struct TimelineStretch {
    double start_ns = 0;
    double length_ns = 0;
    ThreadActivity activity = ThreadActivity::working;
    /// The sleep that time was lost in, or 0.
    sampled::SleepId sleep = 0;
};

/// For the threads that were least idle. Times count from the first round.
std::map<sampled::ThreadId, std::vector<TimelineStretch>> timeline_of(const Findings& findings);

} // namespace locklab
