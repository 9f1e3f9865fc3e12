#include "bench/engine/order.hpp"
#include "bench/engine/watcher.hpp"
#include "planning.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <set>
#include <thread>

namespace locklab {
namespace {

TEST(Rounds, EveryCaseRunsOnceARoundInAnOrderSetByTheSeed) {
    const Plan plan = plan_of({{"locks", "tas,mcs,clh,none"}, {"threads", "1,2"}});
    Random random(1);
    Random same(1);
    const std::vector<Slot> first = order_round(plan, 0, random);
    std::set<std::pair<std::size_t, TrialKind>> distinct;
    for (const Slot& slot : first) {
        distinct.emplace(slot.case_index, slot.kind);
    }
    // Eight timed, six watched since `none` has no lock to watch, and three references.
    EXPECT_EQ(first.size(), 17);
    EXPECT_EQ(distinct.size(), 17);
    EXPECT_EQ(order_round(plan, 0, same), first);
    EXPECT_NE(order_round(plan, 1, random), first);
    EXPECT_TRUE(order_round(plan, 15, random).empty());
}

/// Two watchers on a lock that excludes nobody, driven from one thread in a chosen order.
class Watching : public testing::Test {
protected:
    Watching() {
        const LockCall nothing = [](void*, void*) {};
        const LockCall shared = [](void* lock, void*) {
            static_cast<char*>(lock)[locklab::Setup::watcher_room] = 1;
        };
        for (unsigned thread = 0; thread < 2; ++thread) {
            watchers_.emplace_back(
                LockAccess{.calls = {nothing, nothing, shared, shared}},
                Watcher::Options{.phase = &phase, .thread = thread, .node = thread});
        }
    }

    void call(std::size_t thread, LockCall LockCalls::* which) {
        const LockAccess access = watchers_[thread].access();
        (access.calls.*which)(slot_.data(), access.nodes[0]);
    }

    void take_turns(std::initializer_list<std::size_t> threads) {
        for (const std::size_t thread : threads) {
            call(thread, &LockCalls::acquire);
            call(thread, &LockCalls::release);
        }
    }

    Watched take() {
        Watched watched = watchers_[0].take();
        watched.add(watchers_[1].take());
        return watched;
    }

    [[nodiscard]] std::uint64_t overlaps() const {
        return watchers_[0].overlaps() + watchers_[1].overlaps();
    }
    [[nodiscard]] const Watcher& watcher(std::size_t thread) const { return watchers_[thread]; }

    std::atomic<Phase> phase{Phase::measuring};

private:
    alignas(arch::isolation) std::array<std::byte, 2 * arch::isolation> slot_{};
    std::deque<Watcher> watchers_;
};

TEST_F(Watching, CountsHandOversAndStreaksOfAKnownSequence) {
    take_turns({0, 0, 1, 1, 1, 0, 1});
    const Watched seen = take();
    EXPECT_EQ(seen.samples, 7);
    EXPECT_EQ(seen.successions, 6);
    EXPECT_EQ(seen.handoffs, 3);
    EXPECT_EQ(seen.node_handoffs, 3);
    EXPECT_EQ(seen.longest_streak, 3);
    EXPECT_EQ(overlaps(), 0);
}

TEST_F(Watching, IgnoresWhatHappensOutsideTheWindow) {
    phase = Phase::warming;
    take_turns({0, 0, 0, 0});
    phase = Phase::measuring;
    take_turns({0, 1});
    phase = Phase::stopped;
    take_turns({1, 1, 1});
    const Watched seen = take();
    EXPECT_EQ(seen.samples, 2);
    EXPECT_EQ(seen.longest_streak, 1);
    EXPECT_FALSE(watcher(0).late_wait());
    EXPECT_TRUE(watcher(1).late_wait());
}

TEST_F(Watching, CatchesTwoWritersInside) {
    call(0, &LockCalls::acquire);
    call(1, &LockCalls::acquire);
    EXPECT_EQ(overlaps(), 1);
}

TEST_F(Watching, AllowsTwoReadersButNotAReaderBesideAWriter) {
    call(0, &LockCalls::acquire_shared);
    call(1, &LockCalls::acquire_shared);
    call(1, &LockCalls::release_shared);
    EXPECT_EQ(overlaps(), 0);
    call(1, &LockCalls::acquire);
    call(0, &LockCalls::release_shared);
    EXPECT_EQ(overlaps(), 1);
}

TEST(Sampling, FewWaitsAreClockedButTheLongestIsNeverMissed) {
    const std::atomic<Phase> phase{Phase::measuring};
    static int turn = 0;
    const LockCall once_slow = [](void*, void*) {
        if (++turn == 1) {
            std::this_thread::sleep_for(std::chrono::milliseconds(20));
        }
    };
    const LockCall nothing = [](void*, void*) {};
    Watcher watcher({.calls = {once_slow, nothing, once_slow, nothing}},
                    {.phase = &phase,
                     .strides = {100, 100},
                     .ticks_per_ns = static_cast<double>(ticks_in(std::chrono::seconds(1))) / 1e9});
    const LockAccess access = watcher.access();
    alignas(arch::isolation) std::array<std::byte, arch::isolation> slot{};
    for (int count = 0; count < 50'000; ++count) {
        access.calls.acquire(slot.data(), access.nodes[0]);
        access.calls.release(slot.data(), access.nodes[0]);
    }
    const Watched seen = watcher.take();
    EXPECT_NEAR(static_cast<double>(seen.samples), 500, 60);
    EXPECT_GT(seen.longest_wait, std::chrono::milliseconds(10));
}

TEST(Room, TheWatchersLogIsInALineThatTheHolderNeedsAnyway) {
    const Parameters none;
    const LockType type{.size = 4,
                        .construct = [](void*, std::pmr::memory_resource&) {},
                        .make_node = {},
                        .calls = {}};
    for (const auto& [data_size, line] : {std::pair{0U, 0U}, {8U, 2U}, {136U, 4U}}) {
        locklab::Setup setup({.parameters = &none, .lock_type = &type, .room_for_watcher = true});
        const LockTable table = setup.make_locks(2, data_size);
        EXPECT_EQ(setup.watcher_offset() / arch::line_size, line);
        EXPECT_GE(setup.watcher_offset(), data_size == 0 ? 4 : table.data_offset + data_size);
        EXPECT_LE(setup.watcher_offset() + locklab::Setup::watcher_room, table.stride);
    }
}

} // namespace
} // namespace locklab
