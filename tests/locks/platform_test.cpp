/// What the locks ask of a platform.
#include "bench/catalog/limits.hpp"
#include "bench/catalog/own_locks.hpp"
#include "locks/any_lock.hpp"

#include <gtest/gtest.h>
#include <locklab/wfe_platform.hpp>

#include <chrono>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <vector>

namespace locklab {
namespace {

/// Exactly the members that version 0.1.0 asked for. Nothing may be added here.
struct FirstReleasePlatform {
    template <class T>
    using Atomic = std::atomic<T>;
    template <class T>
    using Plain = T;

    static inline std::atomic<bool> has_waited = false;

    static void pause() {
        has_waited = true;
        std::this_thread::yield();
    }
    static void back_off(std::uint32_t /*steps*/) { pause(); }
    static void sleep_if(Atomic<std::uint32_t>& /*word*/, std::uint32_t /*value*/) { pause(); }
    static void wake_one(Atomic<std::uint32_t>* /*word*/) {}
    static void wake_all(Atomic<std::uint32_t>* /*word*/) {}
    static void release_low_byte(Atomic<std::uintptr_t>& word) {
        word.fetch_and(~std::uintptr_t{0xff});
    }

    template <class T>
    static T& per_thread() {
        thread_local T instance;
        return instance;
    }

    template <class T>
    static T& per_process() {
        static T instance;
        return instance;
    }

    static std::size_t identity_of(const void* /*object*/) { return 0; }
    static unsigned cpu_count() { return 2; }
    static unsigned current_node() { return 0; }
    static bool has_transactions() { return false; }
    static bool begin_transaction() { return false; }
    static void commit_transaction() {}
    static void abort_transaction() {}
};

struct AwaitingPlatform : FirstReleasePlatform {
    static inline std::atomic<bool> has_awaited = false;

    template <class T, class Condition>
    static T await(const Atomic<T>& word, Condition condition, std::memory_order order) {
        T value{};
        while (!condition(value = word.load(order))) {
            has_awaited = true;
            pause();
        }
        return value;
    }
};

/// Returns whether a second thread, which has to wait, got in only after the first had left.
bool makes_a_thread_wait(LockMaker make) {
    const std::unique_ptr<AnyLock> lock = make();
    const AnyLock::Node first = lock->make_node();
    bool first_has_left = false;
    bool waited_its_turn = false;
    FirstReleasePlatform::has_waited = false;
    lock->lock(first);
    std::jthread waiter([&] {
        const AnyLock::Node second = lock->make_node();
        lock->lock(second);
        waited_its_turn = first_has_left;
        lock->unlock(second);
    });
    while (!FirstReleasePlatform::has_waited) {
        std::this_thread::yield();
    }
    first_has_left = true;
    lock->unlock(first);
    waiter.join();
    return waited_its_turn;
}

TEST(Platform, OneWithoutAwaitRunsEveryLock) {
    for_each_own_lock<FirstReleasePlatform>(
        []<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
            EXPECT_TRUE(makes_a_thread_wait(make_any_lock<Lock>)) << info.name;
        });
}

TEST(Platform, ItsAwaitServesEveryLockThatWaitsByReading) {
    std::set<std::string> others;
    for_each_own_lock<AwaitingPlatform>(
        [&]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
            AwaitingPlatform::has_awaited = false;
            EXPECT_TRUE(makes_a_thread_wait(make_any_lock<Lock>)) << info.name;
            if (!AwaitingPlatform::has_awaited && info.family != "blocking") {
                others.emplace(info.name);
            }
        });
    others.erase("fissile"); // It does so only after its grace.
    // These poll by writing, or stay away for a time.
    EXPECT_EQ(others, (std::set<std::string>{"hemlock", "tas", "ticket-backoff", "ttas-backoff"}));
}

/// Counts the accesses that qspinlock makes to parts of its word.
struct FieldCountingPlatform : FirstReleasePlatform {
    static inline std::atomic<int> tail_exchanges = 0;

    template <std::uintptr_t Mask>
    static std::uintptr_t exchange_field(Atomic<std::uintptr_t>& word, std::uintptr_t value) {
        const std::uintptr_t old = locklab::exchange_field<NativePlatform, Mask>(word, value);
        tail_exchanges += Mask == 0xffff'ffff'0000'0000 ? 1 : 0;
        return old;
    }
};

TEST(Platform, AThreadJoinsTheQspinlocksQueueByOneExchangeOnTheTailHalf) {
    BasicQspinlock<FieldCountingPlatform> lock;
    lock.lock();
    FirstReleasePlatform::has_waited = false;
    const auto take_a_turn = [&] { const std::scoped_lock guard(lock); };
    std::vector<std::jthread> waiters;
    waiters.emplace_back(take_a_turn);
    while (!FirstReleasePlatform::has_waited) {
        std::this_thread::yield();
    }
    EXPECT_EQ(FieldCountingPlatform::tail_exchanges, 0); // The first waiter is only pending.
    waiters.emplace_back(take_a_turn);
    waiters.emplace_back(take_a_turn);
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
    while (FieldCountingPlatform::tail_exchanges < 2 &&
           std::chrono::steady_clock::now() < deadline) {
        std::this_thread::yield();
    }
    lock.unlock();
    waiters.clear();
    EXPECT_EQ(FieldCountingPlatform::tail_exchanges, 2);
}

TEST(Platform, AFieldChangesAloneWithOrWithoutThePlatformsHelp) {
    const auto check = []<class P>(std::type_identity<P>) {
        std::atomic<std::uintptr_t> word = 0x1122'3344'5566'7788;
        EXPECT_EQ((exchange_field<P, 0xffff'ffff'0000'0000>(word, 0xf000'0001'0000'0000)),
                  0x1122'3344'0000'0000);
        store_field<P, 0xff00>(word, 0xaa00);
        EXPECT_EQ(word, 0xf000'0001'5566'aa88);
        store_field<P, 0xffff>(word, 1);
        EXPECT_EQ(word, 0xf000'0001'5566'0001);
    };
    check(tag<NativePlatform>);
    check(tag<FirstReleasePlatform>);
}

/// Notes each back-off, and frees the lock after eight.
struct RecordingPlatform : FirstReleasePlatform {
    static inline std::vector<std::uint32_t> delays;
    static inline std::function<void()> release;

    static void back_off(std::uint32_t steps) {
        delays.push_back(steps);
        if (delays.size() == 8) {
            release();
        }
    }
};

template <class Lock>
std::vector<std::uint32_t> delays_behind_a_holder() {
    Lock lock;
    lock.lock();
    RecordingPlatform::delays.clear();
    RecordingPlatform::release = [&] { lock.unlock(); };
    lock.lock();
    RecordingPlatform::release = nullptr;
    return RecordingPlatform::delays;
}

TEST(Platform, ItsLimitsReplaceThoseOfTheBackOff) {
    using Tuned = WithLimits<RecordingPlatform>;
    using Delays = std::vector<std::uint32_t>;
    EXPECT_EQ(delays_behind_a_holder<BasicTtasBackoffLock<Tuned>>(),
              (Delays{4, 8, 16, 32, 64, 128, 256, 512}));
    Tuned::limits = {std::nullopt, 3, 20};
    EXPECT_EQ(delays_behind_a_holder<BasicTtasBackoffLock<Tuned>>(),
              (Delays{3, 6, 12, 20, 20, 20, 20, 20}));
}

TEST(Platform, WaitingWithWfeSeesAWordOfEachSizeChange) {
    const auto check = []<class T>(T wanted) {
        std::atomic<T> word{};
        const std::jthread writer([&] { word = wanted; });
        EXPECT_EQ(await<WfePlatform>(word, until::differs_from(T{}), std::memory_order_acquire),
                  wanted);
    };
    int target = 0;
    check(std::uint8_t{1});
    check(std::uint16_t{0x100});
    check(std::uint32_t{0x10000});
    check(&target);
}

} // namespace
} // namespace locklab
