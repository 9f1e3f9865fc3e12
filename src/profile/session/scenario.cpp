#include "base/error/error.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/session/profile.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace locklab {
namespace {

/// Of the time of the threads that use a lock. With less waiting than this, no other lock can help.
constexpr double least_share_waited = 0.01;

/// A hold and a think together. Longer ones leave a trial too few operations, or take minutes.
constexpr double longest_turn_ns = 50'000;

Error nothing_written(const std::string& reason, const std::string& hint) {
    return unable("no scenario was written, since " + reason, hint);
}

/// The lock whose busiest instance was waited for longest. Semaphores have no holds to imitate.
const ProfiledLock* lock_to_imitate(const Profile& profile) {
    const ProfiledLock* chosen = nullptr;
    double longest = 0;
    for (const ProfiledLock& lock : profile.locks) {
        if (lock.busiest && lock.busiest->hold_ns && lock.busiest->wait_ns > longest) {
            chosen = &lock;
            longest = lock.busiest->wait_ns;
        }
    }
    return chosen;
}

std::string locks_to_try(const ProfiledLock& lock) {
    const bool is_rwlock = lock.type == "rwlock";
    const std::string present = is_rwlock                 ? "pthread-rwlock"
                                : lock.type == "spinlock" ? "pthread-spin"
                                                          : "pthread-mutex";
    std::vector<std::string> names{present};
    for (const char* name : {"pthread-mutex", "pthread-adaptive", "steady", "futex",
                             "futex-adaptive", "ttas-backoff", "ticket", "mcs"}) {
        if (name != present) {
            names.emplace_back(name);
        }
    }
    if (is_rwlock) {
        names.emplace_back("rw");
    }
    return fmt::format("# The program's present lock.\nbaseline = \"{}\"\nlocks = [\"{}\"]\n",
                       present, join(names, "\", \""));
}

std::string times(double hold, double think) {
    const double scale = std::min(1.0, longest_turn_ns / (hold + think));
    const auto setting = [scale](double time) {
        return format_exact_time(std::round(time * scale));
    };
    return (scale < 1
                ? fmt::format("# It held for {} and thought for {}. Both are shortened in "
                              "proportion, which\n# overstates what the choice of lock can gain.\n",
                              format_time(hold), format_time(think))
                : "") +
           fmt::format("hold = \"{}\"\nthink = \"{}\"\n", setting(hold), setting(think));
}

} // namespace

std::string scenario_for(const Profile& profile) {
    if (!profile.run.was_recorded.value_or(true)) {
        throw nothing_written("only the recorder times holds, and it did not run in the program",
                              "profile a dynamically linked program, without --no-preload");
    }
    const ProfiledLock* lock = lock_to_imitate(profile);
    if (lock == nullptr) {
        throw nothing_written("no pthread lock was both contended and held exclusively",
                              "profile a run that has contention");
    }
    const LockInstance one = lock->busiest.value_or(LockInstance{});
    const unsigned threads = std::max(one.threads, 2U);
    if (const double share = one.wait_ns / (threads * profile.run.wall_ns);
        share < least_share_waited) {
        throw nothing_written(
            fmt::format(
                "no pthread lock matters: the busiest, {}, cost its threads {} of their time",
                lock->name, format_percent(share)),
            "another kind of lock would not make this run faster");
    }
    const auto acquisitions = static_cast<double>(std::max<std::uint64_t>(one.acquisitions, 1));
    const double reads = static_cast<double>(lock->shared_acquisitions) /
                         static_cast<double>(std::max<std::uint64_t>(lock->acquisitions, 1));
    const double write_hold = one.hold_ns.value_or(0) / std::max(acquisitions * (1 - reads), 1.0);
    const double read_hold = lock->shared_hold_mean_ns.value_or(write_hold);
    // A scenario has one hold time for both.
    const double hold = std::lerp(write_hold, read_hold, reads);
    // Whatever part of the threads' time went neither to waiting nor to holding.
    const double think =
        std::max((((threads * one.in_use_ns) - one.wait_ns) / acquisitions) - hold, 0.0);

    std::string text =
        fmt::format("# How {} uses its busiest lock:\n# {}{}\n# Times are means. Set `lines` to "
                    "the cache lines "
                    "that it writes under the lock.\n\n",
                    printable(profile.run.program), printable(lock->name),
                    lock->instances > 1 ? fmt::format(" (one of {})", lock->instances) : "");
    text += locks_to_try(*lock) + fmt::format("threads = {}\n", threads) + times(hold, think) +
            "lines = 1\n";
    if (lock->shared_acquisitions > 0) {
        text += fmt::format("# `hold` is the mean of {} for readers and {} for writers.\n"
                            "reads = \"{:.1f}%\"\n",
                            format_time(read_hold), format_time(write_hold), 100 * reads);
    }
    return text;
}

} // namespace locklab
