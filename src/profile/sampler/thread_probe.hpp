/// perf_event on one thread of another process: clock samples, and a watchpoint. Neither needs a
/// PMU, sends the thread a signal, or outlives locklab.
#pragma once

#include "base/os/descriptor.hpp"
#include "base/os/mapping.hpp"
#include "profile/code/instruction.hpp"

#include <chrono>
#include <memory>
#include <vector>

namespace locklab {

/// Over a scheduler tick at 250 Hz, so that switching threads seldom reprograms the timer, and in
/// step with no round number.
inline constexpr std::chrono::nanoseconds clock_period{4'730'000};

struct ProbeSample {
    std::uint64_t time_ns = 0;
    unsigned cpu = 0;
    /// From the watchpoint, and not from the clock.
    bool is_write = false;
    /// Of the thread's user mode, even where the sample fell in the kernel.
    Registers registers{};
    std::vector<std::uint8_t> stack{};
};

class ThreadProbe {
public:
    /// Null on failure, with errno set.
    static std::unique_ptr<ThreadProbe> open(unsigned thread, bool with_kernel);

    ThreadProbe(unsigned thread, Descriptor clock, Mapping ring);

    /// Samples the next few writes to four bytes. Returns whether the machine can.
    bool watch(std::uint64_t address, unsigned writes);
    void stop_watching() { watchpoint_ = {}; }

    /// Appends what has come since the last call. Returns how many samples found no room.
    std::uint64_t drain(std::vector<ProbeSample>& into);

private:
    unsigned thread_;
    Descriptor clock_;
    Mapping ring_;
    Descriptor watchpoint_;
};

} // namespace locklab
