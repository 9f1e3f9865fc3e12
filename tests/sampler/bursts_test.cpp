#include "profile/sources/sampler/bursts.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;

TEST(Bursts, AreForThreadsThatSwitchOftenInAProgramThatDoes) {
    const SwitchCount hurried{.switches = 5000, .cpu_ns = 0.5e9};
    const SwitchCount steady{.switches = 20, .cpu_ns = 1e9};
    const SwitchCount both{.switches = 5020, .cpu_ns = 1.5e9};
    EXPECT_TRUE(needs_bursts(hurried, both, 1e9));
    EXPECT_FALSE(needs_bursts(steady, both, 1e9));

    const SwitchCount ticker{.switches = 100, .cpu_ns = 1e6};
    EXPECT_FALSE(needs_bursts(ticker, ticker, 1e9));
}

TEST(Bursts, TogetherStandForAllTheTimeHoweverLateTheyEnd) {
    BurstSchedule schedule;
    const BurstSchedule::Instant start{1s};
    BurstSchedule::Instant now = start;
    schedule.restart(now);
    double covered_ms = 0;
    for (const auto length : {1ms, 4ms, 1ms, 9ms, 2ms}) {
        while (!schedule.is_due(now)) {
            now += 7ms;
        }
        schedule.begin(now);
        EXPECT_EQ(schedule.planned_end(), now + 1ms);
        now += length;
        covered_ms += schedule.end(now) * static_cast<double>(length.count());
        EXPECT_FALSE(schedule.is_due(now + 49ms));
    }
    EXPECT_NEAR(covered_ms, static_cast<double>((now - start) / 1ms), 1e-6);
}

} // namespace
} // namespace locklab
