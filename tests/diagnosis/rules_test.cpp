#include "diagnosis/staging.hpp"

namespace locklab::sampled {
namespace {

class Locks : public Staged {
protected:
    /// Two threads take turns: each sleeps here for three rounds of five, and runs for the rest.
    void take_turns(SleepId wait) {
        play(2, [=](ThreadId thread, std::uint32_t round) {
            return Act{.sleep = (round + (2 * thread)) % 5 < 3 ? wait : 0, .has_woken = true};
        });
    }

    /// A mutex of the recorder's, which was waited for in `waiter`.
    ProfiledLock& record(const std::string& name, double wait_ns, const std::string& waiter) {
        ProfiledLock& lock = seen.recorded.locks.emplace_back();
        lock.name = name;
        lock.type = "mutex";
        lock.instances = 1;
        lock.wait_total_ns = wait_ns;
        lock.waiters.emplace_back().place = {
            .site = waiter, .stack = {{.function = waiter}}, .function = waiter};
        return lock;
    }
};

TEST_F(Locks, AShareIsOfTheSchedulersTimeAndNotOfTheLooks) {
    take_turns(mutex({"std::mutex::lock", "deposit"}, "bank"));
    for (Round& round : seen.rounds) {
        for (Look& look : round.looks) {
            look.cpu_us = look.covers_us / 4;
        }
    }
    const std::vector<Diagnosis> found = judge();
    ASSERT_EQ(found.size(), 1U);
    EXPECT_NEAR(found.front().share, 0.75, 1e-9);
    EXPECT_EQ(found.front().waiters.front().place.site, "deposit");
    EXPECT_EQ(profile.run.verdict, ProfileVerdict::contended);
}

TEST_F(Locks, TheWaitForACpuAfterAWakeUpIsPartOfTheWaitAndThatAfterPreemptionIsNot) {
    take_turns(mutex({"deposit"}, "bank"));
    // A wake-up waits 1 ms, and a preemption 2 ms. The thread runs for 2 ms, and sleeps for the
    // rest.
    for (Round& round : std::span(seen.rounds).subspan(1)) {
        for (Look& look : round.looks) {
            look.sleeps = 1 + (round.number % 2);
            look.preemptions = 2 - (round.number % 2);
            look.queued_us = (1000 * look.sleeps) + (2000 * look.preemptions);
            look.cpu_us = 2000;
        }
    }
    EXPECT_NEAR(judge().at(0).share, 0.35 + 0.15, 0.01);
    EXPECT_TRUE(says("A modelled 30%"));
}

TEST_F(Locks, AStarvedWriterIsNotToldToShortenItsRead) {
    const SleepId writes = futex({"pthread_rwlock_wrlock"}, {"rebuild"},
                                 {.kind = ResourceKind::rwlock, .symbol = "index"});
    play(3, [=](ThreadId thread, std::uint32_t) { return Act{.sleep = thread == 1 ? writes : 0}; });
    for (Round& round : seen.rounds) {
        round.holdings.push_back(
            {.resource = seen.sleeps[writes].resource, .waiters = 1, .readers = 2});
    }
    const Diagnosis found = judge().at(0);
    EXPECT_EQ(found.kind, DiagnosisKind::starvation);
    EXPECT_EQ(found.advice.find("rebuild"), std::string::npos) << found.advice;
}

TEST_F(Locks, AnUnknownFutexIsALockIfItsValueIsALocksAndStaysPut) {
    const SleepId wait = futex({"syscall"}, {"enter"}, {.symbol = "word"}, 2);
    take_turns(wait);
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::lock_wait);
    seen.resources[seen.sleeps[wait].resource].has_one_value = false;
    EXPECT_TRUE(judge().empty());
}

TEST_F(Locks, AConditionIsALocksIfTheCodeThatWaitsIsALocks) {
    take_turns(condition({"next_block"}));
    EXPECT_TRUE(judge().empty());
    take_turns(futex({"pthread_cond_wait", "std::__1::__shared_mutex_base::lock"}, {"update"},
                     {.kind = ResourceKind::condition}));
    EXPECT_EQ(judge().size(), 1U);
}

TEST_F(Locks, EachRuntimeIsKnownByItsFramesInItsOwnModuleOnly) {
    struct Case {
        std::string call;
        std::string frame;
        std::string marker;
        std::string name;
    };
    for (const Case& one : std::vector<Case>{
             {"pthread_cond_wait", "ObjectMonitor::EnterI", "JNI_CreateJavaVM", "Java monitor"},
             {"pthread_cond_timedwait", "take_gil", "Py_Initialize", "the GIL"},
             {"sem_wait", "LWLockAcquire", "PostmasterMain", "LWLock"},
             {"syscall", "ProcSleep", "PostmasterMain", "row and table locks"},
             {"syscall", "malloc_mutex_lock_slow", "mallctl", "jemalloc"},
             {"usleep", "sqlite3_step", "sqlite3_busy_timeout", "SQLite's lock"},
             {"pthread_cond_wait", "rocksdb::WriteThread::AwaitState", "", "RocksDB"},
             {"syscall", "GOMP_critical_start", "", "OpenMP critical"},
             {"syscall", "absl::lts::Mutex::LockSlow", "", "Abseil"},
             {"syscall", "std::sys::Mutex::lock_contended", "", "Rust mutex"},
             {"syscall", "std::sys::RwLock::read_contended", "", "Rust RwLock"}}) {
        take_turns(futex({one.call}, {one.frame, "serve"}, {}));
        seen.markers = {{"server", {one.marker}}};
        judge();
        EXPECT_TRUE(says(one.name.c_str()));
        seen.markers = {{"another", {one.marker}}};
        judge();
        EXPECT_EQ(static_cast<bool>(says(one.name.c_str())), one.marker.empty()) << one.frame;
    }
}

TEST_F(Locks, EachOfTheCLibrarysLocksIsNamed) {
    for (const auto& [call, name] :
         std::map<std::string, std::string>{{"malloc", "arena"},
                                            {"localtime_r", "time-zone"},
                                            {"rand", "rand()"},
                                            {"fprintf", "stdio"},
                                            {"dlopen", "loader"},
                                            {"pthread_once", "one-time"},
                                            {"pthread_create", "threads' stacks"}}) {
        take_turns(futex({"__lll_lock_wait_private", call}, {"serve"}, {}, 2));
        EXPECT_NE(judge().at(0).subject.find(name), std::string::npos) << call;
    }
}

TEST_F(Locks, TheLoadersVariableAlsoHoldsTheLockOnThreadsStacks) {
    take_turns(futex({"__lll_lock_wait_private", "pthread_create"}, {"serve"},
                     {.symbol = "_rtld_global"}, 2));
    EXPECT_EQ(judge().at(0).subject, "the C library's lock on threads' stacks");
    take_turns(mutex({"serve"}, "_rtld_local"));
    EXPECT_EQ(judge().at(0).subject, "the dynamic loader's lock");
}

TEST_F(Locks, TimeInAFutexCallWhoseAddressIsLostIsTheLocks) {
    const StackId in_lock = stack({"__lll_lock_wait", "pthread_mutex_lock"}, {"serve"});
    play(2, [=](ThreadId, std::uint32_t) { return Act{.stack = in_lock}; });
    for (Round& round : seen.rounds) {
        round.samples.front().action = Action::system_call;
    }
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::lock_wait);
}

TEST_F(Locks, EachOfTheKernelsLocksIsToldFromIo) {
    const auto blocks_in = [&](Call call, const std::string& function) {
        take_turns(sleep({.stack = stack({"syscall"}, {"serve"}),
                          .call = call,
                          .kernel_function = function,
                          .is_uninterruptible = true}));
        const std::vector<Diagnosis> found = judge();
        return found.empty() || found.front().kind != DiagnosisKind::kernel_wait
                   ? ""
                   : found.front().subject;
    };
    const std::string address_space = "the kernel's address-space lock (mmap_lock)";
    EXPECT_EQ(blocks_in(Call::map, "rwsem_down_write_slowpath"), address_space);
    EXPECT_EQ(blocks_in(Call::page_fault, "lock_mm_and_find_vma"), address_space);
    EXPECT_EQ(blocks_in(Call::other, "exit_mm"), address_space);
    EXPECT_EQ(blocks_in(Call::write, "fdget_pos"), "the kernel's lock on a shared file offset");
    EXPECT_EQ(blocks_in(Call::write, "ext4_buffered_write_iter"),
              "the kernel's lock on a file or folder");
    EXPECT_EQ(blocks_in(Call::other, "rtnl_lock"), "a lock in the kernel's rtnl_lock");
    for (const char* function :
         {"folio_wait_bit_common", "jbd2_log_wait_commit", "ext4_block_write_begin"}) {
        EXPECT_EQ(blocks_in(Call::write, function), "");
        EXPECT_TRUE(says("in I/O"));
    }
    take_turns(sleep({.stack = stack({"munmap"}, {"serve"}), .call = Call::map}));
    EXPECT_EQ(judge().at(0).subject, address_space);
    // Some kernels never say where.
    EXPECT_EQ(blocks_in(Call::write, ""), "");
    EXPECT_EQ(profile.run.verdict, ProfileVerdict::unknown);
}

TEST_F(Locks, ALockInACallbackIsNotTheLoadersAndAJoinInsideOnceIsNoLock) {
    take_turns(mutex({"init_plugin", "dlopen"}, "registry"));
    EXPECT_EQ(judge().at(0).subject, "registry");
    take_turns(futex({"__pthread_clockjoin_ex", "__pthread_once_slow"}, {"get"}, {}));
    EXPECT_TRUE(judge().empty());
}

TEST_F(Locks, LocksOfOneNameOrOneFunctionStayApart) {
    for (const std::string name : {"lock", ""}) {
        const std::array waits{mutex({"update"}, name), mutex({"update"}, name)};
        seen.resources[seen.sleeps[waits[0]].resource].module = "liba.so";
        seen.resources[seen.sleeps[waits[1]].resource].module = "libb.so";
        play(2, [=](ThreadId thread, std::uint32_t round) {
            return Act{.sleep = round % 2 == 0 ? waits.at(thread - 1) : 0};
        });
        const std::vector<Diagnosis> found = judge();
        ASSERT_EQ(found.size(), 2U);
        EXPECT_NE(found[0].subject, found[1].subject);
    }
}

TEST_F(Locks, TheSiteIsTheProgramsCallIntoALibrary) {
    const SleepId wait = mutex({"db_mutex_enter", "db_step", "total_orders"});
    for (Frame& frame : std::span(seen.stacks.back()).subspan(1, 2)) {
        frame.module = "libdb.so.3";
    }
    take_turns(wait);
    EXPECT_EQ(judge().at(0).waiters.front().place.function, "total_orders");
    EXPECT_TRUE(says("call db_step less often"));
}

TEST_F(Locks, ABystanderIsNeverTheHolder) {
    const SleepId wait = futex({"syscall"}, {"enter"}, {}, 2);
    const StackId computes = stack({}, {"bystander"});
    play(3, [=](ThreadId thread, std::uint32_t) {
        return Act{.sleep = thread < 3 ? wait : 0, .has_woken = true, .stack = computes};
    });
    EXPECT_TRUE(judge().at(0).holders.empty());
}

TEST_F(Locks, AStoppedHolderIsNotAsleep) {
    const SleepId wait = mutex({"deposit"}, "bank");
    const SleepId stopped = sleep({.stack = stack({}, {"audit"}), .call = Call::stopped});
    play(2, [=](ThreadId thread, std::uint32_t) {
        return Act{.sleep = thread == 1 ? wait : stopped};
    });
    hold(wait, 2);
    for (Round& round : seen.rounds) {
        round.holdings.front().state = HolderState::stopped;
    }
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::lock_wait);
    EXPECT_TRUE(says("the holder is stopped"));
}

TEST_F(Locks, WhatWasNotSeenGetsNoAllClear) {
    take_turns(nap({"serve"}));
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
    for (const Gap::Of gap : {Gap::Of::sleeps, Gap::Of::cpu, Gap::Of::goroutines, Gap::Of::room,
                              Gap::Of::short_threads}) {
        seen.gaps = {{.of = gap}};
        EXPECT_EQ(verdict(), ProfileVerdict::unknown);
        EXPECT_TRUE(says("could not be seen"));
    }
    seen.recorded.run.was_recorded = true;
    EXPECT_EQ(verdict(), ProfileVerdict::unknown);
    EXPECT_TRUE(says("could not be seen in short-lived threads"));
}

TEST_F(Locks, UnexplainedTimeInTheKernelBesideFutexSleepsGetsNoAllClear) {
    take_turns(futex({"syscall"}, {"enter"}, {}));
    seen.has_kernel_samples = false;
    for (Round& round : seen.rounds) {
        round.probed_ns = 2 * step_ns;
    }
    judge();
    EXPECT_TRUE(says("in the kernel could not be seen"));
    seen.rounds[1].samples.assign(
        3, {.thread = 1, .action = Action::system_call, .weight_ns = step_ns});
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
}

TEST_F(Locks, AnAllClearSaysHowMuchSleepItLeavesOut) {
    const SleepId unseen = sleep({.call = Call::ipc});
    play(2, [=](ThreadId thread, std::uint32_t round) {
        return Act{.sleep = thread == 1 && round % 10 == 5 ? unseen : 0};
    });
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
    EXPECT_TRUE(says("That leaves out 200 ms of sleep"));
    take_turns(unseen);
    EXPECT_EQ(verdict(), ProfileVerdict::unknown);
}

TEST_F(Locks, ContentionSpreadOverManyLocksNamesTheWorstAndGetsNoAllClear) {
    take_turns(nap({"serve"}));
    for (const char* name : {"north", "east", "south", "west", "up"}) {
        record(name, 80e6, name);
    }
    EXPECT_TRUE(judge().empty());
    // 0.4 s of waiting, beside 1.6 s of work.
    EXPECT_TRUE(says("lose ~20"));
    EXPECT_TRUE(says("they waited longest, 80.0 ms, for north."));
}

TEST_F(Locks, AFewClockSamplesGetNoAllClear) {
    take_turns(nap({"serve"}));
    for (Round& round : std::span(seen.rounds).subspan(10)) {
        round.samples.clear();
    }
    judge();
    EXPECT_TRUE(says("too few samples"));
}

TEST_F(Locks, AmdahlsBoundIsGivenOnlyIfNothingUnseenCouldBeTighter) {
    take_turns(mutex({"deposit"}, "bank"));
    record("bank", 2.4e9, "deposit").hold_total_ns = 1e9;
    const auto bound = [&] { return judge().size() == 1 ? profile.run.amdahl_bound : 0; };
    EXPECT_EQ(bound(), 2);
    seen.gaps = {{.of = Gap::Of::cpu}};
    EXPECT_EQ(bound(), std::nullopt);
    seen.gaps.clear();
    seen.rounds[1].looks[0].queued_us = 300'000;
    EXPECT_EQ(bound(), std::nullopt);
    seen.rounds[1].looks[0].queued_us = 0;
    seen.recorded.locks[0].hold_total_ns = 1e6;
    EXPECT_EQ(bound(), std::nullopt);
}

TEST_F(Locks, TheWaitsForSeveralLocksAreNotChargedToOne) {
    std::vector<SleepId> waits(10);
    std::ranges::generate(waits, [&] { return mutex({"update"}); });
    play(2, [=](ThreadId, std::uint32_t round) {
        return Act{.sleep = round % 2 == 0 ? waits[round / 2 % 10] : 0};
    });
    record("made in new_cache", 1e9, "update");
    record("made in new_log", 1e9, "update");
    EXPECT_EQ(judge().at(0).subject, "the locks used in update");
    seen.recorded.locks.back().wait_total_ns = 0.01e9;
    EXPECT_EQ(judge().at(0).subject, "the lock made in new_cache");
}

TEST_F(Locks, AHolderIsNotNamedAfterAWrapperThatHasReturned) {
    const SleepId wait = mutex({"take", "peek"}, "bank");
    const StackId saves = stack({}, {"save", "serve"});
    play(2, [=](ThreadId thread, std::uint32_t) {
        return Act{.sleep = thread == 1 ? wait : 0, .has_woken = true, .stack = saves};
    });
    hold(wait, 2);
    record("bank", 2e9, "take").holders.emplace_back().place = {.site = "take (sync.c:3)",
                                                                .function = "take"};
    judge();
    EXPECT_TRUE(says("It is held in save."));
    seen.recorded.locks.back().holders.back().place = {.site = "serve (main.c:9)",
                                                       .function = "serve"};
    judge();
    EXPECT_TRUE(says("It is held in serve."));
}

TEST_F(Locks, SleepThatCouldBeARuntimesLockGetsNoAllClear) {
    seen.markers = {{"server", {"JNI_CreateJavaVM", "Py_Initialize"}}};
    take_turns(condition({"Parker::park", "Unsafe_Park"}));
    EXPECT_EQ(verdict(), ProfileVerdict::unknown);
    EXPECT_TRUE(says("java.util.concurrent"));
}

TEST_F(Locks, AtomicsCountOnlyWhereCpusTakeTheLineFromEachOther) {
    const StackId counts = stack({}, {"count"});
    const std::array words{
        resource({.address = 64, .symbol = "counters", .variable = 64}),
        resource({.address = 72, .symbol = "counters", .offset = 8, .variable = 64})};
    const auto judge_with = [&](Follows follows) {
        play(2, [=](ThreadId, std::uint32_t) { return Act{.stack = counts}; });
        for (Round& round : seen.rounds) {
            for (ClockSample& sample : round.samples) {
                sample.action = Action::atomic;
                sample.resource = words.at(sample.thread - 1);
                sample.follows = follows;
            }
        }
        return judge();
    };
    EXPECT_TRUE(judge_with(Follows::nothing).empty());
    EXPECT_EQ(judge_with(Follows::other_word).at(0).kind, DiagnosisKind::false_sharing);
    EXPECT_EQ(judge_with(Follows::same_word).at(0).kind, DiagnosisKind::shared_line);
}

} // namespace
} // namespace locklab::sampled
