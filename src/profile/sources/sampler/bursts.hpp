/// When to sample in bursts. The kernel stops and starts a thread's sampling timer at each context
/// switch, and in a virtual machine that can take tens of microseconds. So a thread that switches
/// often has its timer off for nearly all the time, and running fast for the rest.
#pragma once

#include <chrono>
#include <optional>

namespace locklab {

struct SwitchCount {
    double switches = 0;
    double cpu_ns = 0;
};

/// `all` is the sum over the watched threads, in `wall_ns`.
bool needs_bursts(SwitchCount thread, SwitchCount all, double wall_ns);

/// All threads share one schedule, so that their samples can show them on one cache line together.
class BurstSchedule {
public:
    using Instant = std::chrono::steady_clock::time_point;

    static constexpr std::chrono::nanoseconds sample_period{137'000};

    /// The next burst stands for the time from `now`.
    void restart(Instant now) { covered_until_ = next_ = now; }

    [[nodiscard]] bool is_due(Instant now) const { return !began_ && now >= next_; }
    [[nodiscard]] bool is_on() const { return began_.has_value(); }
    void begin(Instant now) { began_ = now; }

    /// The far future, between bursts.
    [[nodiscard]] Instant planned_end() const;

    /// Returns how many times its own length the burst stands for.
    double end(Instant now);

private:
    std::optional<Instant> began_;
    Instant covered_until_;
    Instant next_;
};

} // namespace locklab
