#include "base/stats/states.hpp"

#include "base/stats/summary.hpp"

#include <algorithm>
#include <cmath>

namespace locklab {

std::optional<TwoStates> find_two_states(std::vector<double> samples) {
    std::ranges::sort(samples);
    const std::size_t count = samples.size();
    if (count < fewest_samples_for_interval || samples.front() <= 0) {
        return std::nullopt;
    }
    std::vector<double> sums{0};
    for (const double sample : samples) {
        sums.push_back(sums.back() + std::log(sample));
    }
    const std::size_t fewest = std::max<std::size_t>(2, count / 5);
    std::size_t best = fewest;
    double best_separation = 0;
    for (std::size_t split = fewest; split <= count - fewest; ++split) {
        const auto below = static_cast<double>(split);
        const auto above = static_cast<double>(count - split);
        const double gap = ((sums.back() - sums[split]) / above) - (sums[split] / below);
        if (const double separation = below * above * gap * gap; separation > best_separation) {
            best = split;
            best_separation = separation;
        }
    }
    const auto middle = samples.begin() + static_cast<std::ptrdiff_t>(best);
    const TwoStates states{.low = median({samples.begin(), middle}),
                           .high = median({middle, samples.end()})};
    return states.high > 1.15 * states.low ? std::optional(states) : std::nullopt;
}

} // namespace locklab
