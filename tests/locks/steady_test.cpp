/// What steady learns, and whom it serves. One thread plays the waiter against a scripted holder.
#include <gtest/gtest.h>
#include <locklab/locks/steady.hpp>

#include <functional>

namespace locklab {
namespace {

/// Time passes only in the waiter's delays and sleeps.
struct ScriptedPlatform : NativePlatform {
    static inline std::uint64_t time_ns = 1'000'000'000;
    static inline std::uint64_t release_at_ns = no_deadline;
    static inline std::function<void()> release;
    static inline std::uint64_t spun_ns = 0;
    static inline unsigned sleeps = 0;
    static inline unsigned wakes = 0;
    /// What another waiter does during a sleep, and how long a yield then takes.
    static inline std::function<void()> meanwhile;
    static inline std::uint64_t yield_ns = 0;

    static void pass(std::uint64_t nanoseconds) {
        time_ns += nanoseconds;
        if (time_ns >= release_at_ns) {
            release_at_ns = no_deadline;
            release();
        }
    }

    static std::uint64_t now_ns() { return time_ns; }
    static void yield() { time_ns += yield_ns; }
    static void back_off(std::uint32_t steps) {
        spun_ns += std::uint64_t{20} * steps;
        // Only an heir still takes single steps after the brief tries.
        release_at_ns = yield_ns != 0 && steps == 1 && spun_ns > 4000 ? time_ns : release_at_ns;
        pass(std::uint64_t{20} * steps);
    }
    static void sleep_in(std::uint32_t /*group*/, Atomic<std::uint32_t>& /*word*/,
                         std::uint32_t /*value*/, std::uint64_t /*deadline_ns*/) {
        ++sleeps;
        meanwhile ? std::exchange(meanwhile, nullptr)() : pass(release_at_ns - time_ns);
    }
    static void wake_one_in(std::uint32_t /*group*/, Atomic<std::uint32_t>* /*word*/) { ++wakes; }
};

using Script = ScriptedPlatform;
using ScriptedLock = BasicSteadyLock<Script>;

void wait_behind(ScriptedLock& lock, std::uint64_t hold_ns, int times) {
    Script::release = [&] { lock.unlock(); };
    Script::spun_ns = 0;
    Script::sleeps = 0;
    for (int time = 0; time < times; ++time) {
        lock.lock();
        Script::release_at_ns = Script::time_ns + hold_ns;
        lock.lock();
        lock.unlock();
    }
}

TEST(Steady, SleepsOnceForHoldsOfAnyShortLengthAndThenOutlastsThem) {
    for (const std::uint64_t hold_ns : {7'000U, 35'000U, 150'000U}) {
        ScriptedLock lock;
        wait_behind(lock, hold_ns, 20);
        EXPECT_EQ(Script::sleeps, 1) << hold_ns;
    }
}

TEST(Steady, StopsSpinningWhenHoldsTurnLongAndStartsAgainWhenTheyDoNot) {
    ScriptedLock lock;
    wait_behind(lock, 100'000, 5);
    wait_behind(lock, 10'000'000, 20);
    wait_behind(lock, 10'000'000, 10);
    EXPECT_EQ(Script::sleeps, 10);
    EXPECT_LT(Script::spun_ns / 10, 10'000);
    wait_behind(lock, 20'000, 10);
    EXPECT_EQ(Script::sleeps, 1);
}

TEST(Steady, AHolderThatAlwaysComesBackFirstIsShutOutAfterAMillisecond) {
    for (const std::uint64_t hold_ns : {100U, 50'000U, 10'000'000U}) {
        ScriptedLock lock;
        Script::release = [&] {
            lock.unlock();
            Script::release_at_ns = lock.try_lock() ? Script::time_ns + hold_ns : no_deadline;
        };
        lock.lock();
        const std::uint64_t began_ns = Script::time_ns;
        Script::release_at_ns = began_ns + hold_ns;
        lock.lock();
        EXPECT_GE(Script::time_ns - began_ns, 1'000'000) << hold_ns;
        EXPECT_LE(Script::time_ns - began_ns, 1'050'000 + (2 * hold_ns)) << hold_ns;
    }
}

TEST(Steady, AnHeirThatIsAwakeKeepsNobodyElseAsleep) {
    ScriptedLock lock;
    wait_behind(lock, 100'000, 2);
    lock.lock();
    Script::meanwhile = [&] {
        Script::yield_ns = 2'000'000;
        Script::spun_ns = 0;
        Script::wakes = 0;
        lock.lock();
        Script::yield_ns = 0;
        EXPECT_EQ(Script::wakes, 1);
        lock.unlock();
    };
    lock.lock();
    EXPECT_FALSE(Script::meanwhile);
}

} // namespace
} // namespace locklab
