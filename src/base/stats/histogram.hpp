#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace locklab {

/// Percentiles of any number of values in fixed space. Each power of two has 32 buckets, so a
/// percentile is within 1/64 of the true value. Values below 64, and the maximum, are exact.
class Histogram {
public:
    void add(std::uint64_t value, std::uint64_t times = 1) {
        buckets_[std::min(bucket_of(value), bucket_count - 1)] += times;
        count_ += times;
        sum_ += static_cast<double>(value) * static_cast<double>(times);
        max_ = std::max(max_, value);
    }

    void merge(const Histogram& other) {
        for (std::size_t bucket = 0; bucket < bucket_count; ++bucket) {
            buckets_[bucket] += other.buckets_[bucket];
        }
        count_ += other.count_;
        sum_ += other.sum_;
        max_ = std::max(max_, other.max_);
    }

    [[nodiscard]] std::uint64_t count() const { return count_; }
    [[nodiscard]] std::uint64_t max() const { return max_; }

    /// Exact. It must not be empty.
    [[nodiscard]] double mean() const { return sum_ / static_cast<double>(count_); }

    /// The least value that `percent` of all values do not exceed (nearest rank).
    [[nodiscard]] std::uint64_t percentile(unsigned percent) const {
        return at_rank(((count_ * percent) + 99) / 100);
    }

    /// The least value that at most one in `many` exceeds: for 1000, the 99.9th percentile.
    [[nodiscard]] std::uint64_t exceeded_once_in(std::uint64_t many) const {
        return at_rank(count_ - (count_ / many));
    }

private:
    [[nodiscard]] std::uint64_t at_rank(std::uint64_t rank) const {
        rank = std::max<std::uint64_t>(rank, 1);
        std::uint64_t seen = 0;
        for (std::size_t bucket = 0; rank < count_ && bucket < bucket_count - 1; ++bucket) {
            seen += buckets_[bucket];
            if (seen >= rank) {
                return std::min(middle_of(bucket), max_);
            }
        }
        return max_;
    }

    static constexpr unsigned step_bits = 5;
    static constexpr std::size_t steps = 1U << step_bits;
    /// Up to 2^40, which in nanoseconds is 18 minutes.
    static constexpr std::size_t bucket_count = (40 - step_bits + 1) * steps;

    static std::size_t bucket_of(std::uint64_t value) {
        const auto shift = static_cast<unsigned>(std::bit_width(value | steps)) - step_bits - 1;
        return (shift * steps) + (value >> shift);
    }

    static std::uint64_t middle_of(std::size_t bucket) {
        const std::size_t shift = std::max<std::size_t>(bucket / steps, 1) - 1;
        return ((bucket - (shift * steps)) << shift) + ((std::uint64_t{1} << shift) / 2);
    }

    std::array<std::uint64_t, bucket_count> buckets_{};
    std::uint64_t count_ = 0;
    std::uint64_t max_ = 0;
    double sum_ = 0;
};

} // namespace locklab
