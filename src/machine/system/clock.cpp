#include "machine/system/clock.hpp"

#include "base/stats/summary.hpp"

#include <locklab/arch.hpp>

#include <algorithm>
#include <ctime>

namespace locklab {

ClockQuality measure_clock() {
    constexpr int batches = 9;
    constexpr int reads_per_batch = 200;
    std::vector<double> costs;
    Clock::duration step = Clock::duration::max();
    for (int batch = 0; batch < batches; ++batch) {
        const Clock::time_point start = Clock::now();
        Clock::time_point last = start;
        int reads = 0;
        for (; reads < reads_per_batch || last == start; ++reads) {
            const Clock::time_point now = Clock::now();
            step = now == last ? step : std::min(step, now - last);
            last = now;
        }
        costs.push_back(Nanoseconds(last - start).count() / reads);
    }
    return {.read_cost = Nanoseconds(median(costs)), .step = step};
}

std::uint64_t ticks_in(Nanoseconds time) {
    std::vector<double> rates(5);
    std::ranges::generate(rates, [] {
        const Clock::time_point start = Clock::now();
        const std::uint64_t first = arch::ticks();
        Clock::time_point now = start;
        while (now - start < std::chrono::microseconds(50)) {
            now = Clock::now();
        }
        return static_cast<double>(arch::ticks() - first) / Nanoseconds(now - start).count();
    });
    return static_cast<std::uint64_t>(median(rates) * time.count());
}

std::chrono::nanoseconds thread_cpu_time() {
    timespec time{};
    ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

} // namespace locklab
