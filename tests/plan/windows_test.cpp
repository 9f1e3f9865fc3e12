/// Windows, warm-ups and cohorts.
#include "expect.hpp"
#include "planning.hpp"

#include <locklab/platform.hpp>

#include <thread>

namespace locklab {
namespace {

using namespace std::chrono_literals;

Group group_of(const FlagList& flags) {
    return plan_of(flags).groups.front();
}

TEST(Windows, APilotGivesEachThreadAbout200Turns) {
    const Group group =
        plan_of({{"threads", "128"}}, load_topology("pack:2 core:64 pu:1")).groups.front();
    EXPECT_TRUE(group.has_pilot);
    EXPECT_EQ(window_for_turns(group, 5e6), 10ms);
    EXPECT_EQ(window_for_turns(group, 260e3), 100ms);
    EXPECT_EQ(window_for_turns(group, 0), 500ms);
}

TEST(Windows, AGivenDurationAndSharedCpusHaveNoPilot) {
    EXPECT_FALSE(group_of({{"threads", "8"}, {"duration", "5ms"}}).has_pilot);
    EXPECT_FALSE(group_of({{"threads", "2x"}}).has_pilot);
}

TEST(Windows, TheWarmUpIsATenthUnlessItIsGiven) {
    EXPECT_EQ(group_of({{"duration", "50ms"}}).warm_up(), 5ms);
    EXPECT_EQ(group_of({{"warmup", "0"}}).warm_up(), 0ms);
    EXPECT_TRUE(contains(refusal([] { group_of({{"warmup", "5"}}); }), "has no unit"));
}

TEST(Cohorts, OnlyL3ShowsInTheId) {
    const Plan plan = plan_of({{"locks", "cna"}, {"threads", "8"}, {"cohorts", "node,L3"}});
    ASSERT_EQ(plan.cases.size(), 2);
    EXPECT_EQ(plan.cases[1].id, plan.cases[0].id + ",cohorts=l3");
    EXPECT_TRUE(contains(refusal([] { group_of({{"cohorts", "socket"}}); }), "l3"));
}

TEST(Cohorts, ThePlatformAsksForThemInPlaceOfTheNode) {
    NativePlatform::cohort_of_cpu = [](int) noexcept { return 7U; };
    std::jthread([] { EXPECT_EQ(NativePlatform::current_node(), 7); }).join();
    NativePlatform::cohort_of_cpu = nullptr;
}

} // namespace
} // namespace locklab
