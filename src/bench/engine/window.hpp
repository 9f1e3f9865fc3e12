/// A trial's phases. The workers move them on themselves, so that no other thread has to run, and
/// take a CPU from one of them, while the window is open.
#pragma once

#include "bench/harness/workload.hpp"
#include "machine/system/clock.hpp"

#include <atomic>

namespace locklab {

/// Every member is safe in a signal handler.
class Window {
public:
    /// Disturbed time is made up for, until the window is `longest`.
    Window(Nanoseconds warm_up, Nanoseconds length, Nanoseconds longest);

    [[nodiscard]] const std::atomic<Phase>& phase() const { return phase_; }

    /// The first call starts the warm-up.
    void start(Clock::time_point now);

    [[nodiscard]] Clock::time_point started() const { return opens_.load() - warm_up_; }

    /// When the current phase is to end.
    [[nodiscard]] Clock::time_point due(Phase current) const;

    /// Starts the next phase if it is due. Returns whether this call closed the window.
    bool advance(Clock::time_point now);

    /// Keeps the window open for as much of this stretch as has not been made up for yet.
    void make_up_for(Clock::time_point start, Clock::time_point end);

    // Once every worker has stopped:
    [[nodiscard]] Clock::time_point opened() const { return opened_; }
    [[nodiscard]] Clock::time_point closed() const { return closed_; }

private:
    using Moment = std::atomic<Clock::time_point>;
    static constexpr Clock::time_point never = Clock::time_point::max();

    /// Alone on its lines: every worker reads it on every turn.
    alignas(arch::isolation) std::atomic<Phase> phase_{Phase::warming};

    alignas(arch::isolation) Clock::duration warm_up_;
    Clock::duration length_;
    Clock::duration longest_;
    Moment opens_{never};
    Moment closes_{never};
    Moment made_up_to_{never};
    std::atomic<Clock::rep> extension_{0};
    Moment opened_{never};
    Moment closed_{never};
};

} // namespace locklab
