/// A median and how far it can be trusted.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace locklab {

inline constexpr double usual_confidence = 0.95;

/// The fewest samples whose range is a 95% interval for the median: 1 - 2 / 2^6 = 0.969.
inline constexpr std::size_t fewest_samples_for_interval = 6;

struct Summary {
    double median = 0;
    double low = 0;
    double high = 0;
    /// The chance that [low, high] holds the true median. With too few samples it is below what
    /// was asked for, and the interval is their range.
    double confidence = 0;
    /// In the order measured.
    std::vector<double> samples;

    [[nodiscard]] bool is_exact() const { return confidence == 1 && samples.size() == 1; }

    bool operator==(const Summary&) const = default;
};

/// A count, or a modelled figure: one value with no noise.
inline Summary exactly(double value) {
    return {.median = value, .low = value, .high = value, .confidence = 1, .samples = {value}};
}

/// `values` must not be empty.
double median(std::vector<double> values);

/// The interval is a pair of order statistics, so it assumes nothing about the distribution.
/// `samples` must not be empty.
Summary summarise(std::vector<double> samples, double confidence = usual_confidence);

/// The value that a standard normal variable stays below with this probability.
double normal_quantile(double probability);

/// The chance of at most `heads` heads in `tosses` fair tosses.
double coin_toss_tail(std::size_t heads, std::size_t tosses);

} // namespace locklab
