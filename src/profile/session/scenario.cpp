#include "base/error/error.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/session/profile.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace locklab {

std::string scenario_for(const Profile& profile) {
    const ProfiledLock* lock = hottest_lock(profile);
    if (lock == nullptr || !lock->hold_total_ns ||
        lock->acquisitions == lock->shared_acquisitions) {
        throw unable(
            "no scenario was written, since no lock was both contended and held exclusively",
            "profile a run that has contention");
    }
    const auto acquisitions = static_cast<double>(lock->acquisitions);
    const double hold =
        *lock->hold_total_ns / static_cast<double>(lock->acquisitions - lock->shared_acquisitions);
    const unsigned threads = std::max(lock->threads, 2U);
    // Whatever part of the threads' time went neither to waiting nor to holding.
    const double think =
        (((threads * lock->in_use_ns) - lock->wait_total_ns) / acquisitions) - hold;
    const auto setting = [](double time) {
        return format_exact_time(std::round(std::clamp(time, 0.0, 1e8)));
    };

    std::string text = fmt::format("# How {} uses its hottest lock:\n# {}\n# Times are means. Set "
                                   "`lines` to the cache lines that it writes under the lock.\n\n",
                                   printable(profile.run.program), printable(lock->name));
    text += fmt::format("locks = [\"ttas-backoff\", \"ticket\", \"mcs\", \"futex\", "
                        "\"futex-adaptive\", \"pthread-mutex\", \"pthread-adaptive\"{}]\n",
                        lock->shared_acquisitions > 0 ? R"(, "rw", "pthread-rwlock")" : "");
    text += fmt::format("threads = {}\nhold = \"{}\"\nthink = \"{}\"\nlines = 1\n", threads,
                        setting(hold), setting(think));
    if (lock->shared_acquisitions > 0) {
        text += fmt::format("reads = \"{:.1f}%\"\n",
                            100 * static_cast<double>(lock->shared_acquisitions) / acquisitions);
    }
    if (lock->instances > 1) {
        text += fmt::format("# Locks of this origin in the whole run. Lower it if fewer exist at a "
                            "time.\nstripes = {}\n",
                            std::min<std::uint64_t>(lock->instances, 65536));
    }
    return text;
}

} // namespace locklab
