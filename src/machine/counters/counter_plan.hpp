/// Which of the events asked for can be counted here, and which of them together.
#pragma once

#include "machine/counters/perf.hpp"

#include <functional>
#include <span>
#include <vector>

namespace locklab {

/// Positions in a list of events.
using EventSet = std::vector<std::size_t>;

struct CounterPlan {
    PerfAccess access;
    /// As asked for. One that cannot be counted says why.
    std::vector<Event> events;
    /// Rounds take these in turn. A trial is too short for the kernel's own multiplexing, which
    /// changes events every few milliseconds. Never empty.
    std::vector<EventSet> sets;

    [[nodiscard]] std::vector<EventCode> codes_of(const EventSet& set) const;
};

/// Tries each event on the calling thread, which must be confined to `cpus`.
CounterPlan plan_counters(std::vector<Event> events, const std::vector<unsigned>& cpus);

/// Puts each of `items` in the first set that still `fits` with it, or else in a new one.
std::vector<EventSet> pack_events(const EventSet& items,
                                  const std::function<bool(const EventSet&)>& fits);

/// For an event that opened but was never given a counter.
inline constexpr std::string_view never_scheduled =
    "the kernel never gave the event a counter; stop other profilers, or free the NMI "
    "watchdog's counter with `sudo sysctl kernel.nmi_watchdog=0`";

} // namespace locklab
