/// perf's `pmu/term=value,.../` form of an event, which the kernel describes under /sys.
#pragma once

#include "machine/counters/event.hpp"

namespace locklab {

inline constexpr std::string_view pmu_folder = "/sys/bus/event_source/devices";

/// Throws if the text is malformed, or has a term that its PMU lacks. A PMU that this machine lacks
/// only makes the event unavailable, so that one scenario serves many machines.
Event pmu_event(std::string_view text, std::string_view devices_folder = pmu_folder);

} // namespace locklab
