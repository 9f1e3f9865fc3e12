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

/// Of the means of every two of `sorted`, each also with itself, the one at `rank` from 0. There
/// are too many to list, so it is found by bisection.
double mean_of_two_at(const std::vector<double>& sorted, double rank) {
    const auto count_up_to = [&](double limit) {
        std::size_t count = 0;
        for (std::size_t first = 0, end = sorted.size(); first < end; ++first) {
            while (end > first && sorted[first] + sorted[end - 1] > 2 * limit) {
                --end;
            }
            count += end - first;
        }
        return static_cast<double>(count);
    };
    double low = sorted.front();
    double high = sorted.back();
    for (int step = 0; step < 64; ++step) {
        const double middle = (low + high) / 2;
        (count_up_to(middle) > rank ? high : low) = middle;
    }
    return high;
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

Ratio signed_rank_ratio(std::span<const double> values, std::span<const double> baseline,
                        double confidence) {
    std::vector<double> logs(values.size());
    std::ranges::transform(values, baseline, logs.begin(),
                           [](double value, double base) { return std::log(value / base); });
    std::ranges::sort(logs);
    // The normal approximation, which errs on the wide side this far out in the tails.
    const auto count = static_cast<double>(logs.size());
    const double means = count * (count + 1) / 2;
    const double deviation = std::sqrt(means * ((2 * count) + 1) / 12);
    const double trimmed = std::max(
        0.0, std::floor((means / 2) - (normal_quantile((1 + confidence) / 2) * deviation) - 0.5));
    const double middle = (means - 1) / 2;
    return {.estimate = std::exp((mean_of_two_at(logs, std::floor(middle)) +
                                  mean_of_two_at(logs, std::ceil(middle))) /
                                 2),
            .low = std::exp(mean_of_two_at(logs, trimmed)),
            .high = std::exp(mean_of_two_at(logs, means - 1 - trimmed)),
            // The whole range misses only if all pairs fall on one side.
            .is_reliable = 1 - (2 * std::pow(0.5, count)) >= confidence};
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
