#include "profile/session/conclude.hpp"

#include "base/text/format.hpp"
#include "profile/session/profile.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace locklab {

const ProfiledLock* hottest_lock(const Profile& profile) {
    const auto found = std::ranges::find_if(profile.locks, [](const ProfiledLock& lock) {
        return lock.contentions > 0 && lock.type != "semaphore";
    });
    return found == profile.locks.end() ? nullptr : &*found;
}

void conclude(Profile& profile) {
    const ProfiledLock* hottest = hottest_lock(profile);
    if (hottest == nullptr) {
        profile.run.summary = profile.locks.empty() ? "The program took no lock that can be seen. "
                                                      "Go, Rust and Abseil use futexes directly."
                                                    : "No thread had to wait for a lock.";
        return;
    }
    profile.run.summary = fmt::format("Threads waited longest for the lock{} {}: {} in all.",
                                      hottest->instances > 1 ? "s" : "", hottest->name,
                                      format_time(hottest->wait_total_ns));
    if (hottest->hold_total_ns) {
        // Of several locks under one name, the busiest was held for at least the mean.
        const auto instances = static_cast<double>(std::max<std::uint64_t>(hottest->instances, 1));
        const double share =
            std::min(1.0, *hottest->hold_total_ns / instances / profile.run.wall_ns);
        profile.run.serial_share = share;
        profile.run.amdahl_bound = 1 / share;
        profile.run.summary +=
            fmt::format(" {} held for {} of the run, so by Amdahl's law more cores can make it at "
                        "most {} as fast.",
                        hottest->instances > 1 ? "Each was on average" : "It was",
                        format_percent(share), format_ratio(1 / share));
    }
}

} // namespace locklab
