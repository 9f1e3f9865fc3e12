#include "base/stats/ratio.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace locklab {
namespace {

TEST(Ratio, PairingCancelsWhatBothSidesShare) {
    const std::vector<double> baseline{1, 10, 100, 2, 20, 200};
    const Ratio ratio = paired_ratio(std::vector<double>{0.5, 6, 70, 1.6, 18, 200}, baseline, 0.95);
    EXPECT_DOUBLE_EQ(ratio.estimate, 0.75);
    EXPECT_DOUBLE_EQ(ratio.low, 0.5);
    EXPECT_DOUBLE_EQ(ratio.high, 1);
    EXPECT_TRUE(ratio.is_reliable);
    EXPECT_FALSE(paired_ratio(baseline, baseline, corrected_confidence(2)).is_reliable);
}

// Tables of Mann and Whitney's U give 23 as the two-sided 5% point for ten against ten, so the
// interval runs from the 24th ratio to the 77th. These are 2 to the powers 0 to 99.
TEST(Ratio, UnpairedIntervalsMatchTheTableOfU) {
    std::vector<double> values;
    std::vector<double> baseline;
    for (int index = 0; index < 10; ++index) {
        values.push_back(std::exp2(10 * index));
        baseline.push_back(std::exp2(-index));
    }
    const Ratio ratio = unpaired_ratio(values, baseline, 0.95);
    EXPECT_EQ(ratio.low, std::exp2(23));
    EXPECT_EQ(ratio.high, std::exp2(76));
    EXPECT_FALSE(unpaired_ratio({1, 2, 3}, {4, 5, 6}, 0.95).is_reliable);
}

TEST(Ratio, ConfidenceIsCorrectedForTheNumberOfIntervals) {
    EXPECT_DOUBLE_EQ(corrected_confidence(1), 0.95);
    EXPECT_DOUBLE_EQ(corrected_confidence(10), 0.995);
}

TEST(Outliers, TwoDoNotHideEachOther) {
    const std::vector<double> scores = robust_scores({9, 10, 11, 10, 9, 50, 50});
    EXPECT_NEAR(scores[5], 40 / 1.4826, 1e-9);
    EXPECT_EQ(scores[1], 0);
}

} // namespace
} // namespace locklab
