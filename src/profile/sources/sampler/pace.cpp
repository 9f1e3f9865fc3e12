#include "profile/sources/sampler/pace.hpp"

#include <algorithm>
#include <thread>

namespace locklab {
namespace {

using namespace std::chrono_literals;

/// The part of one CPU that looking may take: more for more threads, on a larger machine, and
/// where the program leaves a CPU free.
double allowance(std::size_t threads, bool has_spare_cpu) {
    const double cpus = std::clamp(std::thread::hardware_concurrency(), 2U, 16U);
    return std::min(0.15, std::max(0.01 * cpus, has_spare_cpu ? 0.05 : 0) +
                              (1e-4 * static_cast<double>(threads)));
}

} // namespace

Pace::Duration Pace::pause_after(Duration cost, std::size_t threads, bool is_calm,
                                 bool has_spare_cpu) {
    // A round that opens a file or finds a thousand threads says nothing of the next.
    usual_cost_ += (std::min<Duration>(cost, (3 * usual_cost_) + 100us) - usual_cost_) / 4;
    // Looks only explain sleep, and each can preempt a thread that others are spinning on.
    const Duration calm = std::clamp<Duration>(stall_ * 2 / 5, 1ms, 50ms);
    const Duration least = is_calm ? calm : std::min<Duration>(calm, 8ms);
    const double pause_ns =
        std::clamp(static_cast<double>(usual_cost_.count()) / allowance(threads, has_spare_cpu),
                   static_cast<double>(least.count()), 400e6);
    // Random, so that the looks cannot fall in step with the program.
    const double jitter = 0.6 + (0.8 * static_cast<double>(random_.below(1000)) / 1000);
    const Duration pause(static_cast<std::int64_t>(pause_ns * jitter));
    // With thousands of threads the costly rounds are no exception, and are paid for in full.
    return threads > 1000 ? std::max<Duration>(pause, std::min<Duration>(6 * cost, 500ms)) : pause;
}

} // namespace locklab
