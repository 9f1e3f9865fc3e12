#include "profile/findings/order.hpp"
#include "profile/findings/totals.hpp"
#include "profile/wording/knots.hpp"

#include <gtest/gtest.h>

#include <algorithm>

namespace locklab {
namespace {

using namespace evidence;

/// Mutexes a, b, c and d, whose lock and origin ids are 1 to 4, and one stack.
Recorded four_mutexes() {
    Recorded recorded{.wall_ns = 1'000'000};
    for (const char* name : {"a", "b", "c", "d"}) {
        recorded.origins.push_back(
            {.name = name, .exact_name = name, .type = "mutex", .instances = 1});
    }
    recorded.stacks.push_back({.site = "work", .stack = {{.function = "work"}}});
    return recorded;
}

constexpr Claim a{.lock = 1, .origin = 1};
constexpr Claim b{.lock = 2, .origin = 2};
constexpr Claim c{.lock = 3, .origin = 3};
constexpr Claim d{.lock = 4, .origin = 4};

Claim reading(Claim claim) {
    claim.shared = true;
    return claim;
}

std::size_t cycles_in(std::vector<Nesting> nestings) {
    Recorded recorded = four_mutexes();
    recorded.nestings = std::move(nestings);
    return find_cycles(recorded, {}).cycles.size();
}

BlockedThread blocked(unsigned id, std::vector<Claim> held, Claim wanted,
                      Awaited awaits = Awaited::lock) {
    return {
        .thread = id, .serial = id, .awaits = awaits, .wanted = wanted, .held = std::move(held)};
}

TEST(Totals, OriginsOfOneNameAreAddedUpAndRankedByWaiting) {
    Recorded recorded = four_mutexes();
    recorded.origins[1].exclusive = 1000;
    recorded.origins[2].exclusive = 10;
    recorded.origins[3].name = "b";
    recorded.origins[3].shared = 5;
    recorded.sites = {{.origin = 2, .stack = 1, .count = 2, .time_ns = 300},
                      {.origin = 3, .stack = 1, .count = 1, .time_ns = 50}};
    const std::vector<ProfiledLock> locks = add_up(recorded).locks;
    ASSERT_EQ(locks.size(), 2U);
    EXPECT_EQ(locks[0].name, "b");
    EXPECT_EQ(locks[0].instances, 2U);
    EXPECT_EQ(locks[0].acquisitions, 15U);
    EXPECT_EQ(locks[0].contentions, 3U);
    EXPECT_EQ(locks[0].wait_total_ns, 350);
    EXPECT_EQ(locks[0].waiters.at(0).place.site, "work");
}

TEST(Totals, UntimedHoldsCountAtTheMeanOfTheSample) {
    Recorded recorded = four_mutexes();
    recorded.origins[1].exclusive = 110;
    recorded.origins[1].timed = {
        .first_count = 10, .first_ns = 5000, .sampled_count = 2, .sampled_ns = 40};
    EXPECT_EQ(add_up(recorded).locks.at(0).hold_total_ns, 5000 + (100 * 20));
}

TEST(LockOrder, OppositeOrdersAndLongerRingsAreCycles) {
    EXPECT_EQ(cycles_in({{{a}, b}, {{b}, c}, {{a}, c}}), 0U);
    EXPECT_EQ(cycles_in({{{a}, b}, {{b}, a}}), 1U);
    EXPECT_EQ(cycles_in({{{a}, b}, {{b}, c}, {{c}, a}}), 1U);
}

TEST(LockOrder, ACommonOuterLockPreventsACycleUnlessBothOnlyReadIt) {
    EXPECT_EQ(cycles_in({{{d, a}, b}, {{d, b}, a}}), 0U);
    EXPECT_EQ(cycles_in({{{reading(d), a}, b}, {{reading(d), b}, a}}), 1U);
}

TEST(LockOrder, ReadersDoNotBlockReaders) {
    EXPECT_EQ(cycles_in({{{reading(a)}, b}, {{b}, reading(a)}}), 0U);
    EXPECT_EQ(cycles_in({{{reading(a)}, b}, {{b}, a}}), 1U);
}

TEST(LockOrder, SuppressingOneCallerDoesNotHideAnotherAtTheSameSite) {
    Recorded recorded = four_mutexes();
    for (const char* caller : {"reviewed", "fresh"}) {
        recorded.stacks.push_back(
            {.site = "work", .stack = {{.function = "work"}, {.function = caller}}});
    }
    recorded.nestings = {{.held = {a}, .wanted = b, .stack = 1}};
    for (const std::uint32_t stack : {2U, 3U}) {
        recorded.nestings.push_back({.held = {b}, .wanted = a, .stack = stack});
        recorded.sites.push_back(
            {.role = Role::waited_holding_another, .origin = 1, .stack = stack, .outer = 2});
    }
    EXPECT_EQ(find_nested_waits(recorded, {}).size(), 1U);
    EXPECT_EQ(find_cycles(recorded, {}).cycles.size(), 1U);

    Suppressions suppressions;
    suppressions.add_file("cycle:reviewed\nnested-wait:reviewed\n", "known.supp");
    const auto stands = [](const auto& finding) { return !finding.suppression.is_suppressed; };
    EXPECT_EQ(std::ranges::count_if(find_nested_waits(recorded, suppressions), stands), 1);
    EXPECT_EQ(std::ranges::count_if(find_cycles(recorded, suppressions).cycles, stands), 1);
}

TEST(Deadlocks, ACycleIsReportedWithItsQueueAndWithoutOtherWaiters) {
    BlockedProcess process{.threads = {blocked(7, {a}, b), blocked(8, {b}, a), blocked(9, {}, c)}};
    const Deadlock deadlock = deadlocks_in(process, knots_in(process), four_mutexes()).at(0);
    ASSERT_EQ(deadlock.threads.size(), 2U);
    EXPECT_EQ(deadlock.threads[0].waits_for, "b");
    EXPECT_EQ(deadlock.threads[0].held_by, std::vector{8U});

    process.threads.push_back(blocked(10, {}, a));
    const std::vector<Knot> knots = knots_in(process);
    EXPECT_EQ(knots.at(0).threads.size(), 3U);
    std::vector<Deadlock> known{deadlock};
    EXPECT_EQ(add_new_deadlocks(known, deadlocks_in(process, knots, four_mutexes())), 0U);
}

TEST(Deadlocks, AHolderThatAwaitsASignalIsStuckOnlyIfNoThreadCanSendIt) {
    BlockedProcess process{.threads = {blocked(7, {a}, c, Awaited::signal), blocked(8, {}, a)}};
    EXPECT_TRUE(knots_in(process).empty());
    process.is_all_asleep = true;
    EXPECT_EQ(knots_in(process).at(0).threads.size(), 2U);
}

TEST(Deadlocks, ALockThatNoThreadOfTheProcessHoldsMayYetBeReleased) {
    EXPECT_TRUE(
        knots_in({.threads = {blocked(7, {a}, c), blocked(8, {}, a)}, .is_all_asleep = true})
            .empty());
}

} // namespace
} // namespace locklab
