/// What the locks ask of a platform.
#include "bench/catalog/own_locks.hpp"
#include "locks/any_lock.hpp"

#include <gtest/gtest.h>

#include <set>
#include <string>
#include <thread>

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
    // These poll by writing, or stay away for a time. clh.hpp gives its own reason.
    EXPECT_EQ(others,
              (std::set<std::string>{"clh", "hemlock", "tas", "ticket-backoff", "ttas-backoff"}));
}

} // namespace
} // namespace locklab
