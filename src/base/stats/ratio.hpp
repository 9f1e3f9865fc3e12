/// How one set of measurements stands to another. All values must be above zero.
#pragma once

#include <span>
#include <vector>

namespace locklab {

struct Ratio {
    double estimate = 1;
    double low = 1;
    double high = 1;
    /// False if there were too few samples for the confidence asked for. The ends are then the
    /// extremes seen.
    bool is_reliable = false;

    [[nodiscard]] Ratio inverse() const {
        return {
            .estimate = 1 / estimate, .low = 1 / high, .high = 1 / low, .is_reliable = is_reliable};
    }
};

/// For samples taken in pairs: the median of the pairs' ratios, with the sign test's interval.
Ratio paired_ratio(std::span<const double> values, std::span<const double> baseline,
                   double confidence);

/// For pairs whose ratios may fall into several clusters, where a median jumps between them: the
/// median of the geometric means of every two ratios (Hodges and Lehmann), with the interval of
/// Wilcoxon's signed-rank test.
Ratio signed_rank_ratio(std::span<const double> values, std::span<const double> baseline,
                        double confidence);

/// For separate runs: the median of the ratios of every value to every baseline value (Hodges and
/// Lehmann), with the Mann-Whitney test's interval.
Ratio unpaired_ratio(std::vector<double> values, std::vector<double> baseline, double confidence);

/// The confidence that each of `count` intervals needs for all to hold together 95% of the time
/// (Bonferroni).
double corrected_confidence(std::size_t count);

/// How many standard deviations each value lies from the rest, estimated from the median absolute
/// deviation so that outliers do not hide each other (Iglewicz and Hoaglin). Infinite if most
/// values are equal and this one is not.
std::vector<double> robust_scores(const std::vector<double>& values);

} // namespace locklab
