/// The one clock that measurements use, and what reading it costs.
#pragma once

#include "base/text/parse.hpp"

#include <chrono>

namespace locklab {

/// CLOCK_MONOTONIC. The kernel backs it with the TSC or cntvct only where that is sound.
using Clock = std::chrono::steady_clock;

struct ClockQuality {
    Nanoseconds read_cost;
    /// The smallest advance seen. Shorter intervals cannot be told from nothing.
    Nanoseconds step;
};

ClockQuality measure_clock();

/// Roughly how far arch::ticks() advances in that time.
std::uint64_t ticks_in(Nanoseconds time);

/// Time that the calling thread has spent on a CPU, in user and kernel mode.
std::chrono::nanoseconds thread_cpu_time();

} // namespace locklab
