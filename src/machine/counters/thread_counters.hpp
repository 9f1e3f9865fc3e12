/// Counting events on one thread.
#pragma once

#include "machine/counters/perf.hpp"

#include <span>
#include <vector>

namespace locklab {

/// What the kernel returns for one event on one PMU.
struct RawCount {
    std::uint64_t value = 0;
    std::uint64_t time_enabled = 0;
    std::uint64_t time_running = 0;
};

struct Count {
    double value = 0;
    /// The part of the time in which the event had a counter. Below 1, `value` is scaled up from
    /// that part. At 0 there is no value.
    double coverage = 0;
    /// Why the event did not open (an errno), or 0.
    int error = 0;
};

/// One event's count from its part on each kind of core.
Count combine(std::span<const RawCount> parts);

/// The events that need a PMU form one group, so that they count over the very same instructions.
class ThreadCounters {
public:
    /// Opens the events on the calling thread, which stays on `cpus`.
    ThreadCounters(std::span<const EventCode> codes, const PerfAccess& access,
                   const std::vector<unsigned>& cpus);

    /// Both are safe in a signal handler.
    void start() const;
    void stop() const;

    /// In the order of `codes`.
    [[nodiscard]] std::vector<Count> read() const;

private:
    struct Opened {
        std::vector<Descriptor> parts;
        int error = 0;
    };

    void open_group(std::span<const EventCode> codes, const PerfAccess& access, bool on_a_pmu,
                    const CorePmu* pmu);

    PerfKernel* kernel_;
    std::vector<Opened> events_;
    std::vector<int> leaders_;
};

} // namespace locklab
