#include "bench/engine/rounds.hpp"
#include "bench/engine/watcher.hpp"
#include "planning.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <set>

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
        const LockCall shared = [](void* lock, void*) { static_cast<char*>(lock)[1] = 1; };
        for (unsigned thread = 0; thread < 2; ++thread) {
            watchers_.emplace_back(LockAccess{.calls = {nothing, nothing, shared, shared}}, window,
                                   thread, Nanoseconds{});
        }
        window.phase = Phase::measuring;
    }

    void call(std::size_t thread, LockCall LockCalls::* which) {
        const LockAccess access = watchers_[thread].access();
        (access.calls.*which)(&slot_[arch::isolation], access.nodes[0]);
    }

    void take_turns(std::initializer_list<std::size_t> threads) {
        for (const std::size_t thread : threads) {
            call(thread, &LockCalls::acquire);
            call(thread, &LockCalls::release);
        }
    }

    [[nodiscard]] Watch seen() const {
        Watch watch = watchers_[0].watch();
        watch.merge(watchers_[1].watch());
        return watch;
    }

    Window window;

private:
    alignas(arch::isolation) std::array<std::byte, 2 * arch::isolation> slot_{};
    std::deque<Watcher> watchers_;
};

TEST_F(Watching, CountsHandOversAndStreaksOfAKnownSequence) {
    take_turns({0, 0, 1, 1, 1, 0, 1});
    EXPECT_EQ(seen().observation().waits, 7);
    EXPECT_EQ(seen().observation().successions, 6);
    EXPECT_EQ(seen().observation().handoffs, 3);
    EXPECT_EQ(seen().observation().longest_streak, 3);
    EXPECT_EQ(seen().overlaps(), 0);
}

TEST_F(Watching, IgnoresWhatHappensOutsideTheWindow) {
    window.phase = Phase::warming;
    take_turns({0, 0, 0, 0});
    window.phase = Phase::measuring;
    take_turns({0, 1});
    window.closed = Clock::now() - std::chrono::seconds(1);
    window.phase = Phase::stopped;
    take_turns({1, 1, 1});
    EXPECT_EQ(seen().observation().waits, 2);
    EXPECT_EQ(seen().observation().longest_streak, 1);
}

TEST_F(Watching, CatchesTwoWritersInside) {
    call(0, &LockCalls::acquire);
    call(1, &LockCalls::acquire);
    EXPECT_EQ(seen().overlaps(), 1);
}

TEST_F(Watching, AllowsTwoReadersButNotAReaderBesideAWriter) {
    call(0, &LockCalls::acquire_shared);
    call(1, &LockCalls::acquire_shared);
    call(1, &LockCalls::release_shared);
    EXPECT_EQ(seen().overlaps(), 0);
    call(1, &LockCalls::acquire);
    call(0, &LockCalls::release_shared);
    EXPECT_EQ(seen().overlaps(), 1);
}

} // namespace
} // namespace locklab
