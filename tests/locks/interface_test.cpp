/// The locks as a program would use them.
#include "bench/catalog/own_locks.hpp"
#include "locks/yielding_platform.hpp"

#include <gtest/gtest.h>
#include <locklab/sync/ranked_mutex.hpp>

#include <chrono>
#include <mutex>
#include <shared_mutex>
#include <span>
#include <vector>

namespace locklab {
namespace {

template <class Lock>
struct Standard {
    using Type = StandardLock<Lock>;
};

template <class Lock>
    requires requires(Lock lock) { lock.lock(); }
struct Standard<Lock> {
    using Type = Lock;
};

void run_on_two_threads(const std::function<void(bool is_second)>& work) {
    const std::jthread first(work, false);
    const std::jthread second(work, true);
}

TEST(Interface, ScopedLockTakesTwoOfAnyLockInEitherOrder) {
    for_each_own_lock<YieldingPlatform>(
        []<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
            std::array<typename Standard<Lock>::Type, 2> locks;
            int count = 0;
            run_on_two_threads([&](bool is_second) {
                for (int turn = 0; turn < 200; ++turn) {
                    const std::scoped_lock both(locks.at(is_second ? 1 : 0),
                                                locks.at(is_second ? 0 : 1));
                    ++count;
                }
            });
            EXPECT_EQ(count, 400) << info.name;
        });
}

TEST(Interface, ManyQueueLocksCanBeHeldAndReleasedInAnyOrder) {
    std::array<ClhLock, 100> locks;
    std::ranges::for_each(locks, &ClhLock::lock);
    for (std::size_t step = 0; step < locks.size(); ++step) {
        ClhLock& lock = locks.at(step * 37 % locks.size());
        EXPECT_FALSE(lock.try_lock());
        lock.unlock();
        EXPECT_TRUE(std::unique_lock(lock, std::try_to_lock).owns_lock());
    }
}

TEST(Interface, AQueueLockWorksInAThreadsLastDestructor) {
    static McsLock lock;
    static int count = 0;
    struct LocksAtExit {
        ~LocksAtExit() {
            const std::scoped_lock guard(lock);
            ++count;
        }
    };
    std::jthread([] {
        thread_local const LocksAtExit destroyed_after_the_pool;
        const std::scoped_lock guard(lock);
    }).join();
    EXPECT_EQ(count, 1);
}

template <class Lock>
bool readers_share_and_exclude_a_writer() {
    Lock lock;
    const std::shared_lock first(lock);
    const std::shared_lock second(lock, std::try_to_lock);
    return second.owns_lock() && !lock.try_lock();
}

TEST(Interface, ReadersShare) {
    EXPECT_TRUE(readers_share_and_exclude_a_writer<RwSpinLock>());
    EXPECT_TRUE(readers_share_and_exclude_a_writer<RwPhaseFairLock>());
    EXPECT_TRUE(readers_share_and_exclude_a_writer<BravoLock>());
}

TEST(Interface, ABiasedReaderLeavesTheLocksBytesAloneAndStillExcludesAWriter) {
    BravoLock lock;
    const auto bytes = [&] {
        const auto view = std::as_bytes(std::span(&lock, 1));
        return std::vector(view.begin(), view.end());
    };
    std::shared_lock(lock).unlock();
    const auto before = bytes();
    std::shared_lock reading(lock);
    EXPECT_EQ(bytes(), before);
    EXPECT_FALSE(lock.try_lock());
    EXPECT_FALSE(lock.try_lock());
    reading.unlock();
    EXPECT_TRUE(lock.try_lock());
}

TEST(Interface, SteadyWaitsOutItsLimitOnEitherClockAndAcceptsAnyLimit) {
    using namespace std::chrono;
    SteadyLock lock;
    lock.lock();
    const auto began = steady_clock::now();
    EXPECT_FALSE(std::unique_lock(lock, 5ms).owns_lock());
    EXPECT_GE(steady_clock::now() - began, 5ms);
    const auto deadline = system_clock::now() + 5ms;
    EXPECT_FALSE(lock.try_lock_until(deadline));
    EXPECT_GE(system_clock::now(), deadline);
    EXPECT_FALSE(lock.try_lock_for(-1s));
    EXPECT_FALSE(lock.try_lock_until(steady_clock::time_point::min()));
    const std::jthread releaser([&] {
        std::this_thread::sleep_for(5ms);
        lock.unlock();
    });
    EXPECT_TRUE(lock.try_lock_for(hours::max()));
    lock.unlock();
    EXPECT_TRUE(lock.try_lock_until(steady_clock::time_point::min()));
}

using Low = StaticRankedMutex<1>;
using High = StaticRankedMutex<2>;
static_assert(std::is_constructible_v<RankedGuard<High>, High&, RankedGuard<Low>&>);
static_assert(!std::is_constructible_v<RankedGuard<Low>, Low&, RankedGuard<High>&>);
static_assert(!std::is_constructible_v<RankedGuard<Low>, Low&, RankedGuard<Low>&>);

TEST(RankedMutex, AWrongOrderNamesBothMutexesAndTakesNeither) {
    Low table("table");
    High row("row");
    {
        const RankedGuard outer(table);
        const RankedGuard inner(row, outer);
    }
    const RankedGuard held(row);
    try {
        table.lock();
        ADD_FAILURE() << "accepted";
    } catch (const LockOrderError& error) {
        EXPECT_STREQ(error.what(), "lock order violated: taking table (rank 1) while holding row "
                                   "(rank 2); take lower ranks first");
    }
    EXPECT_TRUE(std::unique_lock(table, std::try_to_lock).owns_lock());
}

/// Stands in for the hardware: the next `aborts` transactions fail, and then they succeed.
struct ScriptedTransactions : NativePlatform {
    static inline int aborts = 0;
    static inline int commits = 0;

    static bool has_transactions() { return true; }
    static bool begin_transaction() { return aborts-- <= 0; }
    static void commit_transaction() { ++commits; }
    static void abort_transaction() {}
};

TEST(Elision, RetriesThenFallsBackAndCountsItsAborts) {
    BasicRtmElisionLock<ScriptedTransactions> lock;
    decltype(lock)::Node node;
    decltype(lock)::Node other;
    ScriptedTransactions::aborts = 4;
    lock.lock(node);
    EXPECT_FALSE(lock.try_lock(other));
    lock.unlock(node);
    EXPECT_EQ(ScriptedTransactions::commits, 0);
    lock.lock(node);
    lock.unlock(node);
    EXPECT_EQ(ScriptedTransactions::commits, 1);
    EXPECT_EQ(node.started, 5);
    EXPECT_EQ(node.aborted, 4);
}

} // namespace
} // namespace locklab
