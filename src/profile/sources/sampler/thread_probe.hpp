/// perf_event's samples of one thread of another process, on a clock or at a watchpoint. They need
/// no PMU, send the thread no signal, and end with locklab.
#pragma once

#include "base/os/descriptor.hpp"
#include "base/os/mapping.hpp"
#include "profile/native/instruction.hpp"

#include <chrono>
#include <memory>
#include <vector>

namespace locklab {

/// Over a scheduler tick at 250 Hz, so that switching threads seldom reprograms the timer, and in
/// step with no round number.
inline constexpr std::chrono::nanoseconds clock_period{4'730'000};

/// How much of a stack a sample copies. Frames beyond it are left out.
inline constexpr std::size_t stack_copy_size = 8192;

struct ProbeSample {
    std::uint64_t time_ns = 0;
    unsigned cpu = 0;
    /// Of the thread's user mode, even where the sample fell in the kernel.
    Registers registers{};
    std::vector<std::uint8_t> stack{};
    /// The CPU time that it stands for, in clock periods.
    double weight = 1;
};

class ThreadProbe {
public:
    /// Null on failure, with errno set.
    static std::unique_ptr<ThreadProbe> open(unsigned thread, bool with_kernel);

    /// For the thread's writes to a futex word. It starts off.
    static std::unique_ptr<ThreadProbe> open_watchpoint(unsigned thread, std::uint64_t address);
    /// The kernel then turns it off, so a word that is written all the time costs one trap.
    void take_one_sample();

    ThreadProbe(Descriptor event, Mapping ring)
        : event_(std::move(event)), ring_(std::move(ring)) {}

    /// It starts on, with `clock_period`.
    void set_on(bool is_on);
    void set_period(std::chrono::nanoseconds period);

    /// The thread's CPU time while this was on.
    [[nodiscard]] std::uint64_t cpu_ns() const;

    /// Whether the thread is on a CPU at this instant. Nothing while this is off.
    [[nodiscard]] std::optional<bool> is_running() const;

    /// Appends what has come since the last call. Returns how many samples found no room.
    std::uint64_t drain(std::vector<ProbeSample>& into);

private:
    Descriptor event_;
    Mapping ring_;
    bool is_on_ = true;
};

/// Some hypervisors accept a watchpoint and never fire it, which would read as nobody waking.
bool do_watchpoints_fire();

} // namespace locklab
