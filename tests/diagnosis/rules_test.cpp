#include "profile/analysis/diagnose.hpp"
#include "profile/analysis/summary.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

using namespace samples;

/// Two threads, watched for a second. Each runs for 0.4 s, and sleeps on one word for the rest.
class Watched : public testing::Test {
protected:
    /// `system` are frames in the C library, and `own` the program's.
    void sleep_in(std::vector<std::string> system, const std::vector<std::string>& own, Word word) {
        Stack stack{.frames = {}, .system_depth = system.size()};
        system.insert(system.end(), own.begin(), own.end());
        for (const std::string& function : system) {
            stack.frames.push_back({.function = function});
        }
        seen = {};
        seen.wall_ns = 1e9;
        seen.looks = 200;
        seen.clock_period_ns = 4e6;
        seen.probed_cpu_ns = 0.8e9;
        seen.stacks.push_back(stack);
        seen.words.push_back(std::move(word));
        for (ThreadId id = 0; id < 2; ++id) {
            seen.threads.push_back({.id = id + 1, .watched_ns = 1e9, .cpu_ns = 0.4e9});
            seen.busy.push_back({.thread = id, .count = 100});
            seen.sleeps.push_back({.thread = id,
                                   .stack = 1,
                                   .word = 1,
                                   .call = "futex",
                                   .count = 60,
                                   .time_ns = 0.5e9});
        }
    }

    std::vector<Diagnosis> judge() {
        profile.run.wall_ns = seen.wall_ns;
        diagnose(seen, profile);
        summarise(seen, profile);
        return profile.diagnoses.value_or(std::vector<Diagnosis>{});
    }

    [[nodiscard]] bool says(const char* words) const {
        return profile.run.summary.find(words) != std::string::npos;
    }

    /// A mutex of the recorder's, which was waited for in `waiter`.
    ProfiledLock& record(const std::string& name, double wait_ns, const std::string& waiter) {
        ProfiledLock& lock = profile.locks.emplace_back();
        lock.name = name;
        lock.type = "mutex";
        lock.instances = 1;
        lock.wait_total_ns = wait_ns;
        lock.waiters.emplace_back().place = {.site = waiter, .stack = {{.function = waiter}}};
        return lock;
    }

    static Word busy_word(std::uint32_t value) {
        return {.symbol = "word",
                .value = value,
                .looks = 80,
                .looks_with_a_free_user = 80,
                .users = 2,
                .most_waiters = 1,
                .wakeups = 50};
    }

    Samples seen;
    Profile profile;
};

TEST_F(Watched, AShareIsOfTheSchedulersTimeAndNotOfTheLooks) {
    sleep_in({"pthread_mutex_lock"}, {"std::mutex::lock", "deposit"},
             {.symbol = "bank", .layout = Layout::mutex});
    const std::vector<Diagnosis> found = judge();
    ASSERT_EQ(found.size(), 1U);
    EXPECT_DOUBLE_EQ(found.front().share, 0.6);
    EXPECT_EQ(found.front().waiters.front().place.site, "deposit");
}

TEST_F(Watched, AStarvedWriterIsNotToldToShortenItsRead) {
    sleep_in({"pthread_rwlock_wrlock"}, {"rebuild"},
             {.symbol = "index", .layout = Layout::rwlock, .passed_over_ns = 1e9});
    const Diagnosis found = judge().at(0);
    EXPECT_EQ(found.kind, DiagnosisKind::starvation);
    EXPECT_EQ(found.advice.find("rebuild"), std::string::npos) << found.advice;
}

TEST_F(Watched, AnUnknownFutexIsALockOnlyIfItsValueStaysPut) {
    sleep_in({"syscall"}, {"enter"}, busy_word(1));
    EXPECT_EQ(judge().size(), 1U);
    seen.words[1].has_one_value = false;
    EXPECT_EQ(judge().size(), 0U);
    sleep_in({"syscall"}, {"enter"}, busy_word(0));
    EXPECT_EQ(judge().size(), 0U);
    EXPECT_TRUE(says("not the bottleneck"));
}

TEST_F(Watched, ASemaphoreIsALockOnlyIfItsUsersPostIt) {
    sleep_in({"sem_wait"}, {"serve"}, busy_word(0));
    EXPECT_EQ(judge().size(), 1U);
    seen.words[1].looks_with_a_stranger = 80;
    EXPECT_EQ(judge().size(), 0U);
    EXPECT_TRUE(says("could not be seen"));
    seen.threads.push_back({.id = 3});
    seen.busy.push_back({.thread = 2, .word = 1, .doing = Doing::wake, .count = 5});
    EXPECT_EQ(judge().size(), 0U);
    EXPECT_TRUE(says("not the bottleneck"));
}

TEST_F(Watched, AConditionWaitIsIdleUnlessItIsHowALockWaits) {
    sleep_in({"pthread_cond_wait"}, {"next_block"}, {});
    EXPECT_EQ(judge().size(), 0U);
    sleep_in({"pthread_cond_wait", "std::__1::__shared_mutex_base::lock"}, {"update"}, {});
    EXPECT_EQ(judge().size(), 1U);
    sleep_in({"pthread_cond_wait"}, {"os::PlatformEvent::park", "ObjectMonitor::EnterI"}, {});
    EXPECT_EQ(judge().at(0).subject, "a Java monitor (synchronized)");
    sleep_in({"pthread_cond_wait"}, {"os::PlatformEvent::park", "ObjectMonitor::wait"}, {});
    EXPECT_EQ(judge().size(), 0U);
}

TEST_F(Watched, ALockInACallbackIsNotTheLoaders) {
    sleep_in({"pthread_mutex_lock"}, {"init_plugin", "dlopen"},
             {.symbol = "registry", .layout = Layout::mutex});
    EXPECT_EQ(judge().at(0).subject, "registry");
}

TEST_F(Watched, WhatWasNotSeenGetsNoAllClear) {
    for (const Gap::Of gap : {Gap::Of::sleeps, Gap::Of::cpu, Gap::Of::goroutines}) {
        sleep_in({"pthread_cond_wait"}, {"serve"}, {});
        seen.gaps.push_back({.of = gap, .text = ""});
        judge();
        EXPECT_TRUE(says("could not be seen"));
        EXPECT_FALSE(says("not the bottleneck"));
    }
}

TEST_F(Watched, UnexplainedTimeInTheKernelBesideFutexSleepsGetsNoAllClear) {
    sleep_in({"syscall"}, {"enter"}, busy_word(0));
    seen.busy = {{.count = 50}, {.doing = Doing::system_call, .count = 2}};
    judge();
    EXPECT_TRUE(says("in the kernel could not be seen"));
    seen.busy.push_back({.doing = Doing::system_call, .count = 1});
    judge();
    EXPECT_TRUE(says("not the bottleneck"));
    seen.busy.pop_back();
    seen.words[1].layout = Layout::thread_end;
    judge();
    EXPECT_TRUE(says("not the bottleneck"));
}

TEST_F(Watched, AnAllClearSaysHowMuchSleepItLeavesOut) {
    sleep_in({"sem_wait"}, {"serve"}, busy_word(0));
    seen.has_kernel_samples = true;
    seen.words[1].looks_with_a_stranger = 80;
    for (auto& thread : seen.threads) {
        thread.cpu_ns = 0.9e9;
    }
    judge();
    EXPECT_TRUE(says("That leaves out 200 ms of sleep"));
    sleep_in({"pthread_cond_wait"}, {"serve"}, {});
    judge();
    EXPECT_TRUE(says("not the bottleneck"));
    EXPECT_FALSE(says("leaves out"));
}

TEST_F(Watched, ContentionSpreadOverManyLocksNamesTheWorst) {
    sleep_in({"pthread_cond_wait"}, {"serve"}, {});
    for (const char* name : {"north", "east", "south", "west"}) {
        record(name, 40e6, name);
    }
    EXPECT_EQ(judge().size(), 0U);
    EXPECT_TRUE(says("they waited longest, 40.0 ms, for north."));
}

TEST_F(Watched, AFewClockSamplesGetNoAllClear) {
    sleep_in({"pthread_cond_wait"}, {"serve"}, {});
    seen.has_kernel_samples = true;
    seen.busy = {{.count = 10}};
    judge();
    EXPECT_TRUE(says("too few samples"));
    seen.busy = {{.count = 100}};
    judge();
    EXPECT_TRUE(says("under 3"));
}

TEST_F(Watched, ShortLivedThreadsAreNotTakenForIdleEvenIfRecorded) {
    sleep_in({"pthread_join"}, {"main"}, {.layout = Layout::thread_end});
    seen.threads = {{.id = 1, .watched_ns = 1e9}, {.id = 2, .watched_ns = 1e9}};
    seen.gaps.push_back({.of = Gap::Of::short_threads, .text = ""});
    profile.run.was_recorded = true;
    judge();
    EXPECT_TRUE(says("could not be seen in short-lived threads"));
}

TEST_F(Watched, RecordedWaitsThatTheLooksMissedGetNoAllClear) {
    sleep_in({"pthread_cond_wait"}, {"serve"}, {});
    for (int index = 0; index < 10; ++index) {
        ProfiledLock& lock = profile.locks.emplace_back();
        lock.name = "stripe" + std::to_string(index);
        lock.type = "mutex";
        lock.wait_total_ns = 20e6;
    }
    EXPECT_EQ(judge().size(), 0U);
    // 0.2 s of waiting, beside 0.8 s of work.
    EXPECT_TRUE(says("lose ~20"));
}

TEST_F(Watched, TheThreadsOfEveryDeadlockAreCounted) {
    sleep_in({"pthread_cond_wait"}, {"serve"}, {});
    for (const unsigned id : {7U, 8U}) {
        profile.deadlocks.emplace_back().threads.emplace_back().thread = id;
    }
    judge();
    EXPECT_TRUE(says("2 threads can never go on"));
}

TEST_F(Watched, AmdahlsBoundIsGivenOnlyIfNothingUnseenCouldBeTighter) {
    sleep_in({"pthread_mutex_lock"}, {"deposit"}, {.symbol = "bank", .layout = Layout::mutex});
    ProfiledLock& lock = profile.locks.emplace_back();
    lock.name = "bank";
    lock.type = "mutex";
    lock.instances = 1;
    lock.contentions = 100;
    lock.wait_total_ns = 1.3e9;
    lock.hold_total_ns = 0.5e9;
    EXPECT_EQ(judge().size(), 1U);
    EXPECT_EQ(std::exchange(profile.run.amdahl_bound, {}), 2);
    lock.hold_total_ns = 0.001e9;
    judge();
    EXPECT_EQ(profile.run.amdahl_bound, std::nullopt);
    lock.hold_total_ns = 0.5e9;
    seen.threads[0].queued_ns = 0.2e9;
    judge();
    EXPECT_EQ(profile.run.amdahl_bound, std::nullopt);
    seen.threads[0].queued_ns = 0;
    seen.gaps.push_back({.of = Gap::Of::cpu, .text = ""});
    judge();
    EXPECT_EQ(profile.run.amdahl_bound, std::nullopt);
}

TEST_F(Watched, TheWaitsForSeveralLocksAreNotChargedToOne) {
    sleep_in({"pthread_mutex_lock"}, {"update"}, {.layout = Layout::mutex});
    record("made in new_cache", 0.6e9, "update");
    record("made in new_log", 0.6e9, "update");
    EXPECT_EQ(judge().at(0).subject, "the locks used in update");
    profile.locks.back().wait_total_ns = 0.01e9;
    EXPECT_EQ(judge().at(0).subject, "the lock made in new_cache");
}

TEST_F(Watched, ALockIsOneThoughItsLongestWaitsAreOutOfTheRecordersSight) {
    sleep_in({"pthread_mutex_lock"}, {"consume"}, {.layout = Layout::mutex});
    seen.stacks.push_back(seen.stacks[1]);
    seen.stacks[2].frames.back().function = "read_once";
    seen.sleeps[1].stack = 2;
    seen.threads[1].cpu_ns = 0.6e9;
    record("made in main", 0.4e9, "read_once");
    const std::vector<Diagnosis> found = judge();
    ASSERT_EQ(found.size(), 1U);
    EXPECT_EQ(found.front().subject, "the lock made in main");
}

TEST_F(Watched, AHolderIsNotNamedAfterAWrapperThatHasReturned) {
    sleep_in({"pthread_mutex_lock"}, {"take", "peek"}, {.symbol = "bank", .layout = Layout::mutex});
    seen.stacks.push_back({.frames = {{.function = "save"}, {.function = "serve"}}});
    seen.holds.push_back({.word = 1, .stack = 2, .count = 60, .time_ns = 1e9});
    record("bank", 1.2e9, "take").holders.emplace_back().place.site = "take (sync.c:3)";
    judge();
    EXPECT_TRUE(says("It is held in save."));
    profile.locks.back().holders.back().place.site = "serve (main.c:9)";
    judge();
    EXPECT_TRUE(says("It is held in serve."));
}

TEST_F(Watched, SleepThatCouldBeARuntimesLockGetsNoAllClear) {
    sleep_in({"pthread_cond_wait"}, {"Parker::park", "Unsafe_Park"}, {});
    judge();
    EXPECT_TRUE(says("java.util.concurrent"));
    EXPECT_FALSE(says("not the bottleneck"));
    sleep_in({"sem_wait"}, {"PyThread_acquire_lock_timed"}, {});
    judge();
    EXPECT_TRUE(says("Python's Semaphore"));
    seen.sleeps.pop_back();
    judge();
    EXPECT_FALSE(says("Python's Semaphore"));
}

TEST_F(Watched, AtomicsCountOnlyWhereCpusTakeTheLineFromEachOther) {
    sleep_in({"pthread_cond_wait"}, {"count"}, {});
    seen.busy.clear();
    seen.has_kernel_samples = true;
    seen.stacks.push_back({.frames = {{.function = "count"}}});
    for (const WordId id : {2U, 3U}) {
        seen.words.push_back({.symbol = "counters", .offset = std::uint64_t{8} * id, .line = 5});
        seen.busy.push_back(
            {.thread = id - 2, .stack = 2, .word = id, .doing = Doing::atomic, .count = 100});
    }
    EXPECT_EQ(judge().size(), 0U);
    seen.words[2].after_other_word = 90;
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::false_sharing);
    seen.words[2].after_same_word = 90;
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::shared_line);
}

} // namespace
} // namespace locklab
