/// Rounds, added up. These cover the whole watch, also where its rounds have been dropped.
#pragma once

#include "profile/evidence/observations.hpp"

namespace locklab::sampled {

/// The times are the scheduler's own, and are not sampled.
struct ThreadTotal {
    /// 0 stands for all the threads that ended and had to make room.
    ThreadId thread = 0;
    std::uint64_t watched_ns = 0;
    std::uint64_t cpu_ns = 0;
    std::uint64_t queued_ns = 0;
    std::uint64_t turns = 0;

    /// Where it was asleep at the end, if it was, and since when in that very wait.
    SleepId sleep = 0;
    std::uint64_t waiting_since_ns = 0;
    /// Since when it had slept nowhere else and hardly run, as when its waits only time out.
    std::uint64_t staying_since_ns = 0;
    /// When it was found to have ended. Those above are then from just before.
    std::uint64_t ended_ns = 0;

    [[nodiscard]] bool has_ended() const { return ended_ns != 0; }
};

struct SleepTotal {
    ThreadId thread = 0;
    SleepId sleep = 0;
    std::uint64_t looks = 0;
    std::uint64_t time_ns = 0;
    /// The waits that were seen to end, and when the last did.
    std::uint64_t wakeups = 0;
    std::uint64_t last_woke_ns = 0;
};

struct SampleTotal {
    ThreadId thread = 0;
    StackId stack = 0;
    ResourceId resource = 0;
    Action action = Action::work;
    std::uint64_t count = 0;
    std::uint64_t weight_ns = 0;
    std::uint64_t after_same_word = 0;
    std::uint64_t after_other_word = 0;
};

/// One wait. Its ends lie between looks, and are placed by how much the thread ran there.
struct LongWait {
    ThreadId thread = 0;
    SleepId sleep = 0;
    std::uint64_t began_ns = 0;
    std::uint64_t ended_ns = 0;
    /// From the first look that found it to the last: it lasted at least this long.
    std::uint64_t certain_ns = 0;
    /// If not, it was longer than it seems.
    bool was_seen_to_begin = true;
    bool was_seen_to_end = true;

    [[nodiscard]] std::uint64_t length_ns() const { return ended_ns - began_ns; }
};

struct Totals {
    /// The part of the watch that they cover.
    std::uint64_t begin_ns = 0;
    std::uint64_t end_ns = 0;
    std::uint64_t rounds = 0;
    std::uint64_t looks = 0;
    std::uint64_t probed_ns = 0;
    /// Whether some time had to be booked without its place.
    bool is_full = false;
    /// In the order of their ids.
    std::vector<ThreadTotal> threads{};
    std::vector<SleepTotal> sleeps{};
    std::vector<SampleTotal> samples{};
    /// The longest few at each stack.
    std::vector<LongWait> long_waits{};

    [[nodiscard]] double wall_ns() const { return static_cast<double>(end_ns - begin_ns); }
};

} // namespace locklab::sampled
