#include "base/stats/fairness.hpp"

#include "base/stats/summary.hpp"

#include <algorithm>
#include <cmath>

namespace locklab {

std::optional<Fairness> fairness_of(std::span<const std::uint64_t> operations_by_thread) {
    std::vector<double> shares(operations_by_thread.begin(), operations_by_thread.end());
    double sum = 0;
    double sum_of_squares = 0;
    for (const double operations : shares) {
        sum += operations;
        sum_of_squares += operations * operations;
    }
    if (sum == 0) {
        return std::nullopt;
    }
    const auto threads = static_cast<double>(shares.size());
    for (double& share : shares) {
        share = share * threads / sum;
    }
    const auto [least, greatest] = std::ranges::minmax(shares);
    return Fairness{.jain = std::min(1.0, sum * sum / (threads * sum_of_squares)),
                    .shares = std::move(shares),
                    .min_share = least,
                    .max_share = greatest};
}

double least_share_by_chance(unsigned threads, double turns_each) {
    if (threads < 2 || turns_each <= 0) {
        return threads < 2 ? 1 : 0;
    }
    // A thread's turns are binomial, and nearly independent of the others'.
    const double deviation = std::sqrt((1 - (1.0 / threads)) / turns_each);
    return std::max(0.0,
                    1 - (deviation * normal_quantile(std::pow(usual_confidence, 1.0 / threads))));
}

} // namespace locklab
