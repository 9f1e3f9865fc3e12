/// The measurements behind `locklab latency`. Each gives nanoseconds for one access, as the median
/// of several passes over many lines, with the clock's own cost taken off.
#pragma once

#include "base/stats/random.hpp"
#include "bench/harness/lock_type.hpp"
#include "machine/system/clock.hpp"
#include "machine/system/host.hpp"

#include <optional>
#include <string>

namespace locklab {

enum class Access { load, store, cas };
enum class HeldState { modified, exclusive, shared };

struct CoreSpeed {
    double gigahertz = 0;
    /// How it was found, for the report.
    std::string method;
};

class Timings {
public:
    Timings(const Host& host, unsigned cpu, std::uint64_t seed);

    /// The core's real clock rate, which the time-stamp counter's is not.
    CoreSpeed core_speed();

    /// A load from a working set of this size.
    double cached_load(std::size_t bytes);

    /// A load of a line that has just been pushed out of the inner caches, by reading this much.
    double evicted_load(std::size_t bytes);
    /// A load of a line that is in no cache.
    double memory_load();
    /// Whether the working sets so far were on huge pages.
    [[nodiscard]] bool had_huge_pages() const { return had_huge_pages_; }

    /// An access to a line that `holder` has in `state`. A Shared line's second holder is `third`,
    /// or without one the measuring CPU itself.
    double remote_access(Access access, HeldState state, unsigned holder,
                         std::optional<unsigned> third);

    /// A lock and unlock, of a lock that was last held on `holder`.
    double acquire_after(const LockType& type, unsigned holder);

    /// One way of a line's round trip between two CPUs that both spin on it.
    double ping_pong(unsigned first, unsigned second);

private:
    template <class Work>
    double time_each(std::size_t accesses, Work work) const;

    const Host* host_;
    unsigned cpu_;
    Random random_;
    Nanoseconds clock_cost_;
    bool had_huge_pages_ = true;
};

} // namespace locklab
