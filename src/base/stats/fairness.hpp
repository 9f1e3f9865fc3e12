/// How evenly threads shared the work.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace locklab {

struct Fairness {
    /// Jain, Chiu and Hawe's index: 1 when all are equal, 1/n when one thread of n has it all.
    double jain;
    /// Each thread's operations over the mean, so an even share is 1.
    std::vector<double> shares;
    double min_share;
    double max_share;
};

/// Nothing when no operation was done, since there was nothing to share.
std::optional<Fairness> fairness_of(std::span<const std::uint64_t> operations_by_thread);

/// The least share that a fair lottery for each turn stays above 95% of the time, where threads
/// get `turns_each` turns on average.
double least_share_by_chance(unsigned threads, double turns_each);

} // namespace locklab
