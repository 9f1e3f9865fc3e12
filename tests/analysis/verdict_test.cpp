#include "bench/analysis/verdict.hpp"
#include "expect.hpp"

namespace locklab {
namespace {

Comparison judged(double low, double estimate, double high, bool higher_is_better = true,
                  const Drift& drift = {}) {
    Comparison comparison{.id = {}, .metric = {}};
    judge(comparison, {.estimate = estimate, .low = low, .high = high, .is_reliable = true},
          {.name = {}, .higher_is_better = higher_is_better}, 0.05, 40, drift);
    return comparison;
}

TEST(Verdict, ARegressionMustBeBothSignificantAndLarge) {
    EXPECT_EQ(judged(0.85, 0.90, 0.99).verdict, Verdict::regressed);
    EXPECT_EQ(judged(0.85, 0.90, 1.01).verdict, Verdict::inconclusive);
    EXPECT_EQ(judged(0.96, 0.97, 0.98).verdict, Verdict::unchanged);
    EXPECT_EQ(judged(0.94, 0.97, 0.98).verdict, Verdict::inconclusive);
    EXPECT_EQ(judged(1.01, 1.10, 1.20).verdict, Verdict::improved);
}

TEST(Verdict, EachMetricHasItsOwnDirection) {
    EXPECT_EQ(judged(1.01, 1.10, 1.20, false).verdict, Verdict::regressed);
    EXPECT_EQ(judged(0.85, 0.90, 0.99, false).verdict, Verdict::improved);
}

TEST(Verdict, AnInconclusiveOneSaysWhatWouldSettleIt) {
    // The interval reaches ln(0.9) = -0.105, and must shrink to ln(0.95) = -0.051: 4.2 times 40
    // rounds.
    EXPECT_TRUE(contains(judged(0.9, 1, 1.1).reason, "about 170 rounds"));
}

TEST(Verdict, WhatTheMachineExplainsIsNotBlamedOnTheLock) {
    const Drift slower{.worst = 0.7};
    EXPECT_TRUE(contains(judged(0.74, 0.75, 0.76, true, slower).reason, "the machine moved"));
    EXPECT_EQ(judged(0.49, 0.50, 0.51, true, slower).verdict, Verdict::regressed);
    EXPECT_EQ(judged(0.99, 1, 1.01, true, {.best = 1.4, .likely_help = 1.2}).verdict,
              Verdict::inconclusive);
}

} // namespace
} // namespace locklab
