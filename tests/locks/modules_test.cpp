/// Locks that a program shares with a library that it opens. A fault here shows as a hang.
#include "locks/other_module.hpp"

#include <gtest/gtest.h>

#include <chrono>
#include <stdexcept>
#include <thread>
#include <vector>

#include <dlfcn.h>

namespace locklab {
namespace {

const OtherModule& other() {
    void* library = ::dlopen(OTHER_MODULE, RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) {
        throw std::runtime_error(::dlerror());
    }
    return *static_cast<const OtherModule*>(::dlsym(library, "other_module"));
}

/// Locks here and unlocks there, with three threads queued. Returns how many got the lock.
template <class Lock>
int turns_taken(void (*unlock_there)(Lock&)) {
    Lock lock;
    int turns = 0;
    lock.lock();
    std::vector<std::jthread> waiters;
    for (int waiter = 0; waiter < 3; ++waiter) {
        waiters.emplace_back([&] {
            lock.lock();
            ++turns;
            unlock_there(lock);
        });
    }
    // If they are not all waiting by then, the test passes with less shown.
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    unlock_there(lock);
    waiters.clear();
    return turns;
}

TEST(Modules, TwaNotifiesWaitersInAnotherModule) {
    EXPECT_EQ(turns_taken(other().unlock_twa), 3);
}

TEST(Modules, HemlockMayBeUnlockedInAnotherModule) {
    EXPECT_EQ(turns_taken(other().unlock_hemlock), 3);
}

TEST(Modules, AParkedThreadIsWokenFromAnotherModule) {
    EXPECT_EQ(turns_taken(other().unlock_parking), 3);
}

TEST(Modules, ABiasedReaderMayLeaveInAnotherModule) {
    BravoLock lock;
    for (int turn = 0; turn < 2; ++turn) {
        lock.lock_shared();
        other().stop_reading_bravo(lock);
    }
    EXPECT_TRUE(lock.try_lock());
}

/// Five threads queue, from here and from there by turns. Returns how many got the lock.
template <class Lock>
int turns_taken_from_both(void (*lock_there)(Lock&)) {
    Lock lock;
    int turns = 0;
    lock.lock();
    std::vector<std::jthread> waiters;
    for (int waiter = 0; waiter < 5; ++waiter) {
        waiters.emplace_back([&, waiter] {
            waiter % 2 == 0 ? lock.lock() : lock_there(lock);
            ++turns;
            lock.unlock();
        });
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
    lock.unlock();
    waiters.clear();
    return turns;
}

TEST(Modules, QspinlockQueuesWaitersOfTwoModules) {
    EXPECT_EQ(turns_taken_from_both(other().lock_qspinlock), 5);
    EXPECT_EQ(turns_taken_from_both(other().lock_wfe_qspinlock), 5);
}

TEST(Modules, RanksAreCheckedAcrossModules) {
    RankedMutex low(1);
    RankedMutex high(2);
    high.lock();
    ASSERT_THROW(other().lock_ranked(low), std::logic_error);
    other().unlock_ranked(high);
    EXPECT_NO_THROW(low.lock());
    low.unlock();
}

} // namespace
} // namespace locklab
