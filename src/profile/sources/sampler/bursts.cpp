#include "profile/sources/sampler/bursts.hpp"

#include <algorithm>

namespace locklab {
namespace {

using namespace std::chrono_literals;

constexpr auto burst_length = 1ms;
constexpr int pause_over_burst = 50;

} // namespace

bool needs_bursts(SwitchCount thread, SwitchCount all, double wall_ns) {
    // Below 200 switches a second on each busy CPU, even a dear timer costs under 1%.
    constexpr double long_turn_ns = 5e6;
    return all.switches * long_turn_ns > std::max(wall_ns, all.cpu_ns) &&
           thread.switches * long_turn_ns > thread.cpu_ns;
}

BurstSchedule::Instant BurstSchedule::planned_end() const {
    return began_ ? *began_ + burst_length : Instant::max();
}

double BurstSchedule::end(Instant now) {
    const auto length = std::max<Instant::duration>(now - began_.value_or(now), 1us);
    const double scale = std::chrono::duration<double>(now - covered_until_) / length;
    began_.reset();
    covered_until_ = now;
    // On a busy machine the sampler is late to end a burst, and a longer pause makes up for it.
    next_ = now + (pause_over_burst * std::min<Instant::duration>(length, 3 * burst_length));
    return scale;
}

} // namespace locklab
