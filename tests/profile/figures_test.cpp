/// No recording, however skewed its samples, gives a figure that cannot be.
#include "profile/findings/totals.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

namespace locklab {
namespace {

using namespace evidence;

std::uint64_t up_to(std::uint64_t most) {
    return *rc::gen::resize(100, rc::gen::inRange<std::uint64_t>(0, most + 1));
}

TimedHolds any_holds(std::uint64_t holds, std::uint64_t wall_ns) {
    TimedHolds timed{.first_count = up_to(holds)};
    timed.first_ns = timed.first_count == 0 ? 0 : up_to(wall_ns);
    timed.sampled_count = up_to(holds - timed.first_count);
    timed.sampled_ns = timed.sampled_count == 0 ? 0 : up_to(wall_ns);
    timed.longest_sampled_ns = up_to(timed.sampled_ns);
    timed.weight_of_longest = 1 + (7 * up_to(1));
    return timed;
}

Durations any_durations(std::uint64_t wall_ns) {
    Durations durations{.longest_ns = up_to(wall_ns)};
    for (std::uint64_t count = up_to(4); count > 0; --count) {
        durations.counts[up_to(wall_ns)] += 1 + up_to(100);
    }
    return durations;
}

Recorded any_recording() {
    Recorded recorded{.wall_ns = 1 + up_to(1'000'000'000),
                      .holds_per_sample = 128,
                      .processes = 1,
                      .threads = 1 + up_to(8)};
    const std::uint64_t wall = recorded.wall_ns;
    for (OriginId id = 1; id <= 3; ++id) {
        Origin origin{.name = up_to(1) == 0 ? "a" : "b",
                      .type = "rwlock",
                      .instances = 1 + up_to(2),
                      .exclusive = up_to(1) * up_to(100'000),
                      .shared = up_to(3),
                      .failed_waits = up_to(5)};
        origin.timed = any_holds(origin.exclusive, wall);
        origin.users = {.first_ns = up_to(2 * wall), .last_ns = up_to(2 * wall)};
        origin.waits = any_durations(wall);
        recorded.sites.push_back({.origin = id, .count = up_to(20), .time_ns = up_to(wall)});
        recorded.sites.push_back(
            {.role = Role::held, .origin = id, .count = 1, .time_ns = up_to(wall)});
        recorded.instances.push_back({.origin = id,
                                      .waits = up_to(20),
                                      .wait_ns = up_to(wall),
                                      .timed = any_holds(origin.exclusive, wall),
                                      .users = origin.users});
        recorded.origins.push_back(std::move(origin));
    }
    return recorded;
}

void check_lock(const ProfiledLock& lock, double wall) {
    RC_ASSERT(lock.contentions <= lock.acquisitions);
    RC_ASSERT(lock.hold_total_ns.value_or(0) >= 0);
    RC_ASSERT(lock.hold_total_ns.value_or(0) <= wall * static_cast<double>(lock.instances));
    RC_ASSERT(lock.wait_p50_ns.value_or(0) <= lock.wait_p99_ns.value_or(0));
    RC_ASSERT(lock.wait_p99_ns.value_or(0) <= lock.wait_max_ns.value_or(0));
    RC_ASSERT(lock.in_use_ns <= wall);
    double blamed = 0;
    for (const CallSite& holder : lock.holders) {
        blamed += holder.time_ns;
    }
    RC_ASSERT(blamed <= lock.wait_total_ns);
}

void check_busiest(const ProfiledLock& lock, const Recorded& recorded) {
    const LockInstance one = lock.busiest.value_or(LockInstance{});
    RC_ASSERT(one.contentions <= one.acquisitions);
    RC_ASSERT(one.acquisitions <= lock.acquisitions);
    RC_ASSERT(one.wait_ns <= lock.wait_total_ns);
    RC_ASSERT(one.hold_ns.value_or(0) <= static_cast<double>(recorded.wall_ns));
    RC_ASSERT(one.hold_ns.value_or(0) <= lock.hold_total_ns.value_or(0));
    RC_ASSERT(one.threads <= recorded.threads);
}

TEST(ProfileFigures, ArePossibleWhateverWasRecorded) {
    EXPECT_TRUE(rc::check([] {
        const Recorded recorded = any_recording();
        for (const ProfiledLock& lock : add_up(recorded).locks) {
            check_lock(lock, static_cast<double>(recorded.wall_ns));
            check_busiest(lock, recorded);
        }
    }));
}

TEST(ProfileFigures, OnePreemptedHoldInTheSampleStandsForItselfAlone) {
    Recorded recorded{.wall_ns = 1'000'000'000, .threads = 2};
    recorded.origins.push_back({.name = "a",
                                .type = "mutex",
                                .instances = 1,
                                .exclusive = 12'801,
                                .timed = {.sampled_count = 101,
                                          .sampled_ns = 4'005'000,
                                          .longest_sampled_ns = 4'000'000}});
    EXPECT_EQ(add_up(recorded).locks.at(0).hold_total_ns, 4'000'000 + (12'800 * 50));
}

TEST(ProfileFigures, TheBusiestInstanceIsNotTheMeanOfAll) {
    Recorded recorded{.wall_ns = 1'000'000, .holds_per_sample = 100, .threads = 9};
    recorded.origins.push_back({.name = "slot",
                                .type = "mutex",
                                .instances = 256,
                                .exclusive = 2000,
                                .timed = {.sampled_count = 20, .sampled_ns = 2100}});
    recorded.sites = {{.origin = 1, .count = 31, .time_ns = 9010}};
    recorded.instances = {{.origin = 1, .waits = 1, .wait_ns = 10},
                          {.origin = 1,
                           .waits = 30,
                           .wait_ns = 9000,
                           .timed = {.sampled_count = 10, .sampled_ns = 2000},
                           .users = {.threads = {1, 4, 5}}}};
    const LockInstance one = add_up(recorded).locks.at(0).busiest.value_or(LockInstance{});
    EXPECT_EQ(one.acquisitions, 1000U);
    EXPECT_EQ(one.wait_ns, 9000);
    EXPECT_EQ(one.hold_ns, 200'000);
    EXPECT_EQ(one.threads, 3U);
}

} // namespace
} // namespace locklab
