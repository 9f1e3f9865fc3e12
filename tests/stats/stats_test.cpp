#include "base/stats/fairness.hpp"
#include "base/stats/histogram.hpp"
#include "base/stats/random.hpp"
#include "base/stats/summary.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <numbers>
#include <numeric>

namespace locklab {
namespace {

/// 1 to n, shuffled, so that a value is its own rank.
std::vector<double> ranks(std::size_t count) {
    std::vector<double> values(count);
    std::iota(values.begin(), values.end(), 1.0);
    Random(count).shuffle(std::span(values));
    return values;
}

// The ranks are those of published tables of the sign test. The coverages are sums of binomial
// coefficients: for 15, 1 - 2 * (1 + 15 + 105 + 455) / 2^15.
TEST(Summary, IntervalsMatchTheSignTestTables) {
    struct Row {
        std::size_t count;
        double low;
        double high;
        double coverage;
    };
    for (const Row row :
         {Row{6, 1, 6, 0.96875}, Row{9, 2, 8, 0.9609375}, Row{15, 4, 12, 0.96484375},
          Row{20, 6, 15, 0.95861}, Row{100, 40, 61, 0.96480}}) {
        const Summary summary = summarise(ranks(row.count));
        EXPECT_EQ(summary.median, (static_cast<double>(row.count) + 1) / 2);
        EXPECT_EQ(summary.low, row.low);
        EXPECT_EQ(summary.high, row.high);
        EXPECT_NEAR(summary.confidence, row.coverage, 1e-5);
    }
}

TEST(Summary, TooFewSamplesGiveTheirRangeAndSayHowLittleItIsWorth) {
    const Summary five = summarise({3, 1, 5, 2, 4});
    EXPECT_EQ(five.low, 1);
    EXPECT_EQ(five.high, 5);
    EXPECT_DOUBLE_EQ(five.confidence, 0.9375);
    EXPECT_EQ(five.samples, (std::vector<double>{3, 1, 5, 2, 4}));
    EXPECT_EQ(summarise({7}).confidence, 0);
}

TEST(Summary, TheIntervalHoldsASkewedMedianAsOftenAsItClaims) {
    Random random(1);
    int held = 0;
    for (int run = 0; run < 4000; ++run) {
        std::vector<double> samples(15);
        std::ranges::generate(samples,
                              [&] { return -std::log((random.below(1'000'000) + 1) / 1e6); });
        const Summary summary = summarise(samples);
        held += summary.low <= std::numbers::ln2 && std::numbers::ln2 <= summary.high ? 1 : 0;
    }
    EXPECT_NEAR(held / 4000.0, 0.965, 0.01);
}

Fairness fairness(const std::vector<std::uint64_t>& operations) {
    return fairness_of(operations).value_or(Fairness{});
}

TEST(Fairness, JainsIndexMatchesValuesWorkedByHand) {
    EXPECT_EQ(fairness({5, 5, 5}).jain, 1);
    EXPECT_DOUBLE_EQ(fairness({8, 0, 0, 0}).jain, 0.25);
    EXPECT_DOUBLE_EQ(fairness({1, 2, 3}).jain, 36.0 / 42);
    EXPECT_DOUBLE_EQ(fairness({1ULL << 60U, 1ULL << 60U, 0}).jain, 2.0 / 3);
}

TEST(Fairness, SharesAreOfAnEvenShare) {
    EXPECT_DOUBLE_EQ(fairness({10, 30, 80}).min_share, 0.25);
    EXPECT_DOUBLE_EQ(fairness({10, 30, 80}).max_share, 2);
}

TEST(Fairness, NoWorkHasNoIndex) {
    EXPECT_FALSE(fairness_of(std::vector<std::uint64_t>{0, 0}));
}

TEST(Histogram, SmallValuesAndTheMaximumAreExact) {
    Histogram low;
    Histogram high;
    for (std::uint64_t value = 1; value <= 50; ++value) {
        low.add(value);
    }
    high.add(1ULL << 50U);
    low.merge(high);
    EXPECT_EQ(low.count(), 51);
    EXPECT_EQ(low.percentile(50), 26);
    EXPECT_EQ(low.percentile(99), 1ULL << 50U);
}

RC_GTEST_PROP(Histogram, PercentilesAreWithinOnePartIn64OfSorting,
              (std::vector<std::uint32_t> values)) {
    RC_PRE(!values.empty());
    const auto percent = *rc::gen::inRange(1U, 101U);
    Histogram histogram;
    for (const std::uint32_t value : values) {
        histogram.add(value);
    }
    std::ranges::sort(values);
    const double exact = values[(((values.size() * percent) + 99) / 100) - 1];
    RC_ASSERT(std::abs(static_cast<double>(histogram.percentile(percent)) - exact) <= exact / 64);
}

TEST(Random, GivesSplitMix64sPublishedSequence) {
    Random random(1234567);
    EXPECT_EQ(random.next(), 6457827717110365317U);
    EXPECT_EQ(random.next(), 3203168211198807973U);
}

} // namespace
} // namespace locklab
