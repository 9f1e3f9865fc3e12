#include "base/stats/summary.hpp"

#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/normal.hpp>

#include <algorithm>

namespace locklab {
namespace {

double middle_of_sorted(const std::vector<double>& sorted) {
    return (sorted[(sorted.size() - 1) / 2] + sorted[sorted.size() / 2]) / 2;
}

/// The interval misses the median when no more than `trimmed` samples fall on one side of it.
double coverage(std::size_t trimmed, std::size_t count) {
    return 1 - (2 * coin_toss_tail(trimmed, count));
}

} // namespace

double coin_toss_tail(std::size_t heads, std::size_t tosses) {
    // Long double, the default, is emulated in software on AArch64.
    using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    const boost::math::binomial_distribution<double, InDouble> coin(static_cast<double>(tosses));
    return boost::math::cdf(coin, static_cast<double>(heads));
}

double normal_quantile(double probability) {
    return boost::math::quantile(boost::math::normal(), probability);
}

double median(std::vector<double> values) {
    std::ranges::sort(values);
    return middle_of_sorted(values);
}

Summary summarise(std::vector<double> samples, double confidence) {
    std::vector<double> sorted = samples;
    std::ranges::sort(sorted);
    const std::size_t count = sorted.size();

    // Coverage falls as more is trimmed from each end: bisect for the most that can go.
    std::size_t trimmed = 0;
    for (std::size_t too_many = (count + 1) / 2; too_many - trimmed > 1;) {
        const std::size_t middle = (trimmed + too_many) / 2;
        (coverage(middle, count) >= confidence ? trimmed : too_many) = middle;
    }
    return {.median = middle_of_sorted(sorted),
            .low = sorted[trimmed],
            .high = sorted[count - 1 - trimmed],
            .confidence = coverage(trimmed, count),
            .samples = std::move(samples)};
}

} // namespace locklab
