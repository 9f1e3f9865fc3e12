/// perf_event's clock samples of one thread of another process. They need no PMU, send the thread
/// no signal, and end with locklab.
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
    /// Of the thread's user mode, even where the sample fell in the kernel.
    Registers registers{};
    std::vector<std::uint8_t> stack{};
};

class ThreadProbe {
public:
    /// Null on failure, with errno set.
    static std::unique_ptr<ThreadProbe> open(unsigned thread, bool with_kernel);

    ThreadProbe(Descriptor clock, Mapping ring)
        : clock_(std::move(clock)), ring_(std::move(ring)) {}

    /// Whether the thread is on a CPU at this instant.
    [[nodiscard]] bool is_running() const;

    /// Appends what has come since the last call. Returns how many samples found no room.
    std::uint64_t drain(std::vector<ProbeSample>& into);

private:
    Descriptor clock_;
    Mapping ring_;
};

} // namespace locklab
