/// The statistics behind verdicts: signed ranks, two states, and shares by chance.
#include "base/stats/fairness.hpp"
#include "base/stats/random.hpp"
#include "base/stats/ratio.hpp"
#include "base/stats/states.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace locklab {
namespace {

TEST(SignedRank, AgreesWithTheMeansListedByHand) {
    // In powers of two: the means of every two of 0, 1 and 5 are 0, 0.5, 1, 2.5, 3 and 5.
    const Ratio ratio = signed_rank_ratio(std::vector{1.0, 2.0, 32.0}, std::vector(3, 1.0), 0.95);
    EXPECT_NEAR(std::log2(ratio.estimate), 1.75, 1e-9);
    EXPECT_NEAR(ratio.low, 1, 1e-9);
    EXPECT_NEAR(ratio.high, 32, 1e-9);
    EXPECT_FALSE(ratio.is_reliable);
}

TEST(SignedRank, ItsIntervalHoldsTheTruthAsOftenAsItSaysForTwoStates) {
    Random random(1);
    int misses = 0;
    for (int run = 0; run < 1000; ++run) {
        std::vector<double> values(20);
        std::vector<double> baseline(20);
        const auto draw = [&] {
            return (random.below(3) == 0 ? 2000.0 : 5000.0) + random.below(300);
        };
        std::ranges::generate(values, [&] { return 0.95 * draw(); });
        std::ranges::generate(baseline, draw);
        const Ratio ratio = signed_rank_ratio(values, baseline, 0.95);
        misses += ratio.low > 0.95 || ratio.high < 0.95 ? 1 : 0;
    }
    EXPECT_GT(misses, 20);
    EXPECT_LT(misses, 70);
}

TEST(States, TwoAreFoundButNeitherScatterNorAnOutlierIsOne) {
    const TwoStates found = find_two_states({50, 20, 51, 21, 49, 22, 50}).value_or(TwoStates{0, 0});
    EXPECT_EQ(found.low, 21);
    EXPECT_EQ(found.high, 50);
    EXPECT_FALSE(find_two_states({47, 48, 49, 50, 51, 52, 53}));
    EXPECT_FALSE(find_two_states({50, 50, 51, 49, 50, 50, 51, 49, 50, 50, 51, 49, 50, 50, 9}));
    EXPECT_FALSE(find_two_states({50, 20, 50, 20}));
}

TEST(Chance, AFairLotterySeldomFallsBelowTheShareThatItAllows) {
    Random random(1);
    int below = 0;
    for (int run = 0; run < 400; ++run) {
        std::vector<std::uint64_t> turns(128);
        for (int turn = 0; turn < 128 * 100; ++turn) {
            ++turns[random.below(128)];
        }
        below +=
            static_cast<double>(std::ranges::min(turns)) / 100 < least_share_by_chance(128, 100)
                ? 1
                : 0;
    }
    EXPECT_GT(below, 2);
    EXPECT_LT(below, 30);
}

} // namespace
} // namespace locklab
