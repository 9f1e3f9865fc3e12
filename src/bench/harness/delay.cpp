#include "bench/harness/delay.hpp"

#include "base/stats/summary.hpp"
#include "machine/system/clock.hpp"

#include <locklab/arch.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

namespace locklab {
namespace {

/// About 15 us: long enough for a coarse clock, short enough that most batches miss every tick.
constexpr std::uint32_t steps_in_batch = 16384;

/// The median of several batches, so that an interrupt or a preemption does not count.
template <class Work>
Nanoseconds time_one_of(std::uint32_t repeats, Work work) {
    constexpr int batches = 5;
    std::vector<double> times;
    for (int batch = 0; batch < batches; ++batch) {
        const Clock::time_point start = Clock::now();
        for (std::uint32_t repeat = 0; repeat < repeats; ++repeat) {
            work(repeat);
        }
        times.push_back(Nanoseconds(Clock::now() - start).count() / repeats);
    }
    return Nanoseconds(median(times));
}

/// A delay longer than a batch is timed for a batch and scaled up.
Nanoseconds time_spin(std::uint32_t steps) {
    constexpr std::uint32_t fences_in_steps = 16;
    const std::uint32_t timed = std::min(steps, steps_in_batch);
    const std::uint32_t repeats = 1 + (steps_in_batch / (timed + fences_in_steps));
    return time_one_of(repeats, [timed](std::uint32_t) { spin(timed); }) * steps / timed;
}

} // namespace

// One copy at one address, so that every lock and the calibration run the very same code.
[[gnu::noinline, gnu::aligned(64)]] void spin(std::uint32_t steps) {
    arch::drain_pipeline();
    for (std::uint64_t value = steps; steps != 0; --steps) {
        value *= value;
        asm volatile("" : "+r"(value));
    }
    arch::drain_pipeline();
}

SpinSpeed SpinSpeed::measure() {
    constexpr std::uint32_t few = 16;
    constexpr std::uint32_t many = 4096;
    const Nanoseconds short_time = time_spin(few);
    const Nanoseconds long_time = time_spin(many);
    // Only a disturbed measurement would put more than half of the long time in the fences.
    const Nanoseconds per_step = std::max(long_time - short_time, long_time / 2) / (many - few);
    return {.fixed = long_time - (many * per_step), .per_step = per_step};
}

std::uint32_t SpinSpeed::steps_for(Nanoseconds time) const {
    if (time.count() == 0) {
        return 0;
    }
    constexpr double most = std::numeric_limits<std::uint32_t>::max();
    return static_cast<std::uint32_t>(std::clamp(std::round((time - fixed) / per_step), 1.0, most));
}

Delay Delay::fixed(Nanoseconds time, const SpinSpeed& speed) {
    Delay delay;
    delay.steps_ = speed.steps_for(time);
    return delay;
}

Delay Delay::exponential(Nanoseconds mean, const SpinSpeed& speed,
                         std::pmr::memory_resource& memory) {
    Delay delay = fixed(mean, speed);
    const std::span table(
        std::pmr::polymorphic_allocator<std::uint32_t>(&memory).allocate(table_size), table_size);
    // Each entry is the mean of one of 256 equally likely slices, so the table's mean is exact.
    const auto mean_of_top = [](double share) {
        return share == 0 ? 0 : share * (1 - std::log(share));
    };
    for (std::uint32_t slice = 0; slice < table_size; ++slice) {
        const double within = mean_of_top((slice + 1.0) / table_size) -
                              mean_of_top(static_cast<double>(slice) / table_size);
        table[slice] = speed.steps_for(mean * within * table_size);
    }
    delay.table_ = table.data();
    return delay;
}

Nanoseconds Delay::measure() const {
    if (is_zero()) {
        return {};
    }
    if (table_ == nullptr || steps_ > steps_in_batch / 8) {
        return time_spin(steps_);
    }
    // Every entry once, in a new order each batch: unpredictable lengths cost a little more.
    constexpr std::uint32_t odd_strides = table_size / 2;
    Random random(steps_);
    std::uint32_t stride = 1;
    return time_one_of(table_size, [&](std::uint32_t turn) {
        stride = turn == 0 ? (2 * random.below(odd_strides)) + 1 : stride;
        spin(table_[turn * stride % table_size]);
    });
}

} // namespace locklab
