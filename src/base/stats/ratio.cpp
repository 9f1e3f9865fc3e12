#include "base/stats/ratio.hpp"

#include "base/stats/summary.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace locklab {
namespace {

/// Evenly spaced order statistics. Bounds the number of ratios; fewer samples only widen the
/// interval.
std::vector<double> thin(std::vector<double> values) {
    constexpr std::size_t most = 200;
    if (values.size() <= most) {
        return values;
    }
    std::ranges::sort(values);
    std::vector<double> kept;
    for (std::size_t step = 0; step < most; ++step) {
        kept.push_back(values[((2 * step) + 1) * values.size() / (2 * most)]);
    }
    return kept;
}

} // namespace

Ratio paired_ratio(std::span<const double> values, std::span<const double> baseline,
                   double confidence) {
    std::vector<double> ratios(values.size());
    std::ranges::transform(values, baseline, ratios.begin(), std::divides());
    const Summary summary = summarise(ratios, confidence);
    return {.estimate = summary.median,
            .low = summary.low,
            .high = summary.high,
            .is_reliable = summary.confidence >= confidence};
}

Ratio unpaired_ratio(std::vector<double> values, std::vector<double> baseline, double confidence) {
    values = thin(std::move(values));
    baseline = thin(std::move(baseline));
    std::vector<double> ratios;
    for (const double value : values) {
        for (const double base : baseline) {
            ratios.push_back(value / base);
        }
    }
    std::ranges::sort(ratios);
    // The normal approximation to U, which errs on the wide side this far out in the tails.
    const auto pairs = static_cast<double>(ratios.size());
    const double deviation =
        std::sqrt(pairs * static_cast<double>(values.size() + baseline.size() + 1) / 12);
    const double critical =
        std::floor((pairs / 2) - (normal_quantile((1 + confidence) / 2) * deviation) - 0.5);
    const auto trimmed = static_cast<std::size_t>(std::max(critical, 0.0));
    return {.estimate = median(ratios),
            .low = ratios[trimmed],
            .high = ratios[ratios.size() - 1 - trimmed],
            .is_reliable = critical >= 0};
}

double corrected_confidence(std::size_t count) {
    return 1 - ((1 - usual_confidence) / static_cast<double>(std::max<std::size_t>(count, 1)));
}

std::vector<double> robust_scores(const std::vector<double>& values) {
    constexpr double deviations_per_mad = 1.4826;
    const double centre = median(values);
    std::vector<double> scores(values.size());
    std::ranges::transform(values, scores.begin(),
                           [centre](double value) { return std::abs(value - centre); });
    const double deviation = deviations_per_mad * median(scores);
    for (double& score : scores) {
        score = score == 0 ? 0
                           : (deviation == 0 ? std::numeric_limits<double>::infinity()
                                             : score / deviation);
    }
    return scores;
}

} // namespace locklab
