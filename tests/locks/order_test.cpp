/// Who gets the lock next. Waiters are queued one at a time, so the answer is exact.
#include "bench/catalog/limits.hpp"
#include "bench/catalog/own_locks.hpp"
#include "locks/any_lock.hpp"
#include "locks/yielding_platform.hpp"

#include <gtest/gtest.h>

#include <numeric>

namespace locklab {
namespace {

using P = YieldingPlatform;
using Order = std::vector<std::size_t>;

struct Waiter {
    unsigned node = 0;
    bool reads = false;
};

/// Holds the lock from node 0 while the waiters queue up, and returns the order they get it in.
Order service_order(LockMaker make, const std::vector<Waiter>& waiters) {
    const std::unique_ptr<AnyLock> lock = make();
    const AnyLock::Node holder = lock->make_node();
    lock->lock(holder);
    Order order;
    std::vector<std::atomic<bool>> queued(waiters.size());
    std::vector<std::jthread> threads;
    for (std::size_t index = 0; index < waiters.size(); ++index) {
        threads.emplace_back([&, index] {
            P::node = waiters[index].node;
            P::has_waited = &queued[index];
            const AnyLock::Node node = lock->make_node();
            waiters[index].reads ? lock->lock_shared(node) : lock->lock(node);
            order.push_back(index);
            waiters[index].reads ? lock->unlock_shared(node) : lock->unlock(node);
        });
        while (!queued[index]) {
            std::this_thread::yield();
        }
    }
    lock->unlock(holder);
    threads.clear();
    return order;
}

/// The catalog's locks whose order is described by `word`.
std::map<std::string, LockMaker> locks_ordered(std::string_view word) {
    std::map<std::string, LockMaker> locks;
    for_each_own_lock<P>([&]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
        if (info.order == word) {
            locks.emplace(info.name, make_any_lock<Lock>);
        }
    });
    return locks;
}

TEST(Order, EveryLockThatClaimsFifoIsFifo) {
    EXPECT_GE(locks_ordered("FIFO").size(), 9);
    for (const auto& [name, make] : locks_ordered("FIFO")) {
        EXPECT_EQ(service_order(make, {{1}, {0}, {1}, {0}, {2}, {0}}), (Order{0, 1, 2, 3, 4, 5}))
            << name;
    }
}

// This also shows that the test above would notice a lock that is not FIFO.
TEST(Order, TheReciprocatingLockServesABatchBackwards) {
    EXPECT_EQ(service_order(make_any_lock<BasicReciprocatingLock<P>>, {{}, {}, {}, {}}),
              (Order{3, 2, 1, 0}));
}

TEST(Order, NumaLocksServeTheHoldersNodeFirst) {
    EXPECT_EQ(locks_ordered("by node").size(), 3);
    for (const auto& [name, make] : locks_ordered("by node")) {
        EXPECT_EQ(service_order(make, {{1}, {0}, {2}, {1}, {0}, {2}}), (Order{1, 4, 0, 3, 2, 5}))
            << name;
    }
}

/// One remote waiter is first in line, before 69 local ones. Returns how many of those pass it.
std::ptrdiff_t times_passed_over(LockMaker make) {
    std::vector<Waiter> waiters(70);
    waiters.front().node = 1;
    const Order order = service_order(make, waiters);
    return std::ranges::find(order, 0) - order.begin();
}

TEST(Order, CohortAndHmcsLeaveANodeAfter64Turns) {
    // The holder had turn 1.
    EXPECT_EQ(times_passed_over(make_any_lock<BasicCohortLock<P>>), 63);
    EXPECT_EQ(times_passed_over(make_any_lock<BasicHmcsLock<P>>), 63);
}

TEST(Order, CnaStaysOnItsNodeFarLonger) {
    static_assert(std::is_same_v<BasicCnaLock<P>, BasicCnaLock<P, 65'535>>);
    EXPECT_EQ(times_passed_over(make_any_lock<BasicCnaLock<P>>), 69);
}

TEST(Order, APlatformsLimitReplacesTheBoundOfEveryNumaLock) {
    using Tuned = WithLimits<P>;
    for (const std::uint32_t turns : {1U, 10U}) {
        Tuned::limits = {turns};
        EXPECT_EQ(times_passed_over(make_any_lock<BasicCohortLock<Tuned>>), turns - 1);
        EXPECT_EQ(times_passed_over(make_any_lock<BasicHmcsLock<Tuned>>), turns - 1);
        EXPECT_EQ(times_passed_over(make_any_lock<BasicCnaLock<Tuned>>), turns - 1);
    }
}

TEST(Order, TheMalthusianLockSetsSurplusWaitersAsideAndTakesTheNewestBack) {
    EXPECT_EQ(service_order(make_any_lock<BasicMalthusianLock<P>>, std::vector<Waiter>(6)),
              (Order{1, 3, 5, 4, 2, 0}));
    // After two turns, the oldest goes first.
    EXPECT_EQ(service_order(make_any_lock<BasicMalthusianLock<P, 2>>, std::vector<Waiter>(6)),
              (Order{1, 3, 0, 5, 2, 4}));
}

TEST(Order, ThePhaseFairLockLetsAReaderInBetweenTwoWriters) {
    EXPECT_EQ(service_order(make_any_lock<BasicRwPhaseFairLock<P>>, {{}, {}, {.reads = true}}),
              (Order{2, 0, 1}));
}

} // namespace
} // namespace locklab
