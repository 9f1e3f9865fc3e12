#include "diagnosis/staging.hpp"

namespace locklab::sampled {
namespace {

class Graph : public Staged {
protected:
    static ThreadId inside_at(std::uint32_t round) { return 1 + (round % 4); }

    /// Four threads wait on one condition, but for one at a time. A fifth wakes on a timer.
    SleepId stage_queue(SleepId inside, bool is_fifth_active) {
        const SleepId wait = condition({"borrow"}, "has_room");
        const SleepId ticks = nap({"tick"});
        play(5, [=](ThreadId thread, std::uint32_t round) {
            return thread == 5
                       ? Act{.sleep = ticks, .has_woken = is_fifth_active || round % 10 == 0}
                       : Act{.sleep = thread == inside_at(round) ? inside : wait};
        });
        return wait;
    }

    /// Four threads wait for a fifth, which runs for this many rounds of ten, and naps for the
    /// rest.
    SleepId stage_stage(std::uint32_t busy_rounds) {
        const SleepId wait = condition({"enqueue"}, "has_room");
        const SleepId naps = nap({"consume"});
        const StackId compresses = stack({}, {"crc", "compress"});
        play(5, [=](ThreadId thread, std::uint32_t round) {
            return thread == 5
                       ? Act{.sleep = round % 10 < busy_rounds ? 0 : naps, .stack = compresses}
                       : Act{.sleep = wait, .has_woken = true};
        });
        return wait;
    }

    /// The main thread joins the second, which waits here for ever. A third keeps house.
    void stage_hang(SleepId wait, SleepId housekeeper) {
        const SleepId joins =
            futex({"pthread_join"}, {"shut_down"}, {.kind = ResourceKind::thread_end});
        play(3, [=, this](ThreadId thread, std::uint32_t round) {
            const SleepId own = std::array{joins, wait, housekeeper}.at(thread - 1);
            return Act{.sleep = own, .has_woken = seen.sleeps[own].has_timeout && round % 10 == 0};
        });
        hold(joins, 2);
    }
};

TEST_F(Graph, AConditionThatItsOwnWaitersSignalIsAPool) {
    wake(stage_queue(nap({"query"}), true), inside_at);
    const Diagnosis found = judge().at(0);
    EXPECT_EQ(found.kind, DiagnosisKind::resource_wait);
    EXPECT_EQ(found.holders.at(0).place.function, "query");
    EXPECT_TRUE(says("3.0 of 4 wait while 1 is inside"));
}

TEST_F(Graph, TheSameWaitsAreIdleIfAProducerEndsThemOrEvenSomeOfThem) {
    wake(stage_queue(nap({"handle"}), true), [](std::uint32_t) { return 5U; });
    EXPECT_EQ(verdict(), ProfileVerdict::idle);
    wake(stage_queue(nap({"handle"}), true),
         [](std::uint32_t round) { return round % 7 == 0 ? 5 : inside_at(round); });
    EXPECT_EQ(verdict(), ProfileVerdict::idle);
}

TEST_F(Graph, WithNoWakerSeenAPoolIsToldOnlyWhereNobodyElseRan) {
    stage_queue(nap({"query"}), false);
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::resource_wait);
    stage_queue(nap({"query"}), true);
    EXPECT_EQ(verdict(), ProfileVerdict::unknown);
    EXPECT_TRUE(says("a condition (has_room) in borrow"));
}

TEST_F(Graph, FollowersOfALeaderThatWaitsForAClientAreIdle) {
    wake(stage_queue(sleep({.stack = stack({"accept"}, {"lead"}), .call = Call::accept}), false),
         inside_at);
    EXPECT_EQ(verdict(), ProfileVerdict::idle);
    const ResourceId database =
        resource({.kind = ResourceKind::socket, .role = SocketRole::connected});
    wake(stage_queue(
             sleep({.stack = stack({"recv"}, {"query"}), .resource = database, .call = Call::read}),
             false),
         inside_at);
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::resource_wait);
}

TEST_F(Graph, APollIsForClientsUnlessItsSocketIsAConnectionThatTheProgramMade) {
    const ResourceId socket =
        resource({.kind = ResourceKind::socket, .role = SocketRole::listening});
    const SleepId polls = sleep(
        {.stack = stack({"poll"}, {"next", "serve"}), .resource = socket, .call = Call::poll});
    const SleepId wait = mutex({"next", "serve"}, "turn");
    const auto stage_lock = [&] {
        play(4, [=](ThreadId thread, std::uint32_t) {
            return Act{.sleep = thread == 1 ? polls : wait, .has_woken = true};
        });
        hold(wait, 1);
    };
    stage_lock();
    EXPECT_EQ(verdict(), ProfileVerdict::idle);
    wake(stage_queue(polls, false), inside_at);
    EXPECT_EQ(verdict(), ProfileVerdict::idle);
    seen.resources[socket].role = SocketRole::connected;
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::resource_wait);
    stage_lock();
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::lock_wait);
}

TEST_F(Graph, ALockAroundTheWaitForWorkIsIdleOnlyInTheWorkersOutermostLoop) {
    const SleepId accepts = sleep({.stack = stack({"accept"}, {"main"}), .call = Call::accept});
    const auto verdict_in = [&](const std::vector<std::string>& callers) {
        const SleepId wait = mutex(callers);
        const SleepId takes = condition(callers);
        play(5, [=](ThreadId thread, std::uint32_t) {
            return Act{.sleep = std::array{accepts, takes, wait, wait, wait}.at(thread - 1)};
        });
        hold(wait, 2);
        return verdict();
    };
    EXPECT_EQ(verdict_in({"work"}), ProfileVerdict::idle);
    EXPECT_EQ(verdict_in({"fill_cache", "work"}), ProfileVerdict::stuck);
}

TEST_F(Graph, AThreadThatReadsIsBusyOnlyIfItAskedForWhatItReads) {
    const ResourceId socket =
        resource({.kind = ResourceKind::socket, .role = SocketRole::connected});
    const SleepId reads =
        sleep({.stack = stack({"recv"}, {"fetch"}), .resource = socket, .call = Call::read});
    const SleepId wait = condition({"exchange"}, "queue");
    play(5, [=](ThreadId thread, std::uint32_t) {
        return Act{.sleep = thread == 5 ? reads : wait, .has_woken = true};
    });
    wake(wait, [](std::uint32_t) { return 5U; });
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
    seen.resources[socket].awaits_reply = true;
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::bottleneck);
}

TEST_F(Graph, NappersThatTakeTurnsAreKeptOutOnlyIfTheyWakeInVain) {
    const SleepId rests = nap({"rest"});
    const SleepId fetches = nap({"fetch"});
    for (const bool wakes_in_vain : {false, true}) {
        play(4, [=](ThreadId thread, std::uint32_t round) {
            return Act{.sleep = thread == inside_at(round) ? fetches : rests,
                       .has_woken = wakes_in_vain};
        });
        EXPECT_EQ(verdict(), wakes_in_vain ? ProfileVerdict::contended : ProfileVerdict::idle);
    }
}

TEST_F(Graph, AFutureIsNotStuckWhileAThreadFetches) {
    const SleepId wait =
        futex({"std::__atomic_futex_unsigned_base::_M_futex_wait_until"}, {"session"}, {});
    const SleepId reads = sleep({.stack = stack({"read"}, {"download"}), .call = Call::read});
    for (const bool has_data : {false, true}) {
        play(2, [=](ThreadId thread, std::uint32_t) {
            return thread == 1 ? Act{.sleep = reads, .has_woken = has_data} : Act{.sleep = wait};
        });
        EXPECT_EQ(verdict(), has_data ? ProfileVerdict::idle : ProfileVerdict::stuck);
    }
}

TEST_F(Graph, AWriterIsNotStuckWhileItsReaderMovesOrItsServerServesOthers) {
    seen.processes.push_back({.id = 9, .name = "sh"});
    const ResourceId channel = resource({.kind = ResourceKind::socket, .readers = {9}});
    const SleepId writes =
        sleep({.stack = stack({"write"}, {"log"}), .resource = channel, .call = Call::write});
    const SleepId accepts = sleep({.stack = stack({"accept"}, {"main"}), .call = Call::accept});
    const auto is_stuck_beside = [&](SleepId other, unsigned process) {
        play(2, [=](ThreadId thread, std::uint32_t) {
            return Act{.sleep = thread == 1 ? writes : other};
        });
        seen.threads.back().process = process;
        return verdict() == ProfileVerdict::stuck;
    };
    EXPECT_TRUE(is_stuck_beside(accepts, 9));
    EXPECT_FALSE(is_stuck_beside(0, 9));
    EXPECT_TRUE(is_stuck_beside(accepts, 1));
    seen.resources[channel].role = SocketRole::accepted;
    EXPECT_FALSE(is_stuck_beside(accepts, 1));
}

TEST_F(Graph, AParentThatReadsOnePipeWhileItsChildFillsTheOtherIsNamedFirst) {
    seen.processes.push_back({.id = 9, .name = "cc"});
    const SleepId reads = sleep({.stack = stack({"read"}, {"capture"}),
                                 .resource = resource({.kind = ResourceKind::pipe, .writers = {9}}),
                                 .call = Call::read});
    const SleepId writes =
        sleep({.stack = stack({"write"}, {"warn"}),
               .resource = resource({.kind = ResourceKind::pipe, .readers = {1}}),
               .call = Call::write});
    const SleepId ticks = nap({"tick"});
    play(3, [=](ThreadId thread, std::uint32_t) {
        return Act{.sleep = std::array{ticks, reads, writes}.at(thread - 1),
                   .has_woken = thread == 1};
    });
    seen.threads.back().process = 9;
    EXPECT_EQ(verdict(), ProfileVerdict::stuck);
    EXPECT_TRUE(says("while capture waits"));
}

TEST_F(Graph, StagesThatNeverWakeBesideATimerAreNotClearedAndAreStuckIfOneIsSending) {
    const SleepId ticks = nap({"main"});
    const SleepId first = condition({"fetch"});
    const auto verdict_with = [&](SleepId second) {
        play(3, [=](ThreadId thread, std::uint32_t) {
            return Act{.sleep = std::array{ticks, first, second}.at(thread - 1),
                       .has_woken = thread == 1};
        });
        return verdict();
    };
    EXPECT_EQ(verdict_with(first), ProfileVerdict::idle);
    EXPECT_EQ(verdict_with(condition({"schedule"})), ProfileVerdict::unknown);
    EXPECT_EQ(verdict_with(futex({"syscall"}, {"std::sync::mpmc::Sender::send", "schedule"}, {})),
              ProfileVerdict::stuck);
}

TEST_F(Graph, OneLookAtAWaitIsNoStallHoweverLateTheNextIs) {
    const SleepId wait = mutex({"count"}, "stats");
    const SleepId idles = condition({"idle"});
    play(2, [=](ThreadId thread, std::uint32_t round) {
        const SleepId own = round == 100 ? wait : idles;
        return Act{.sleep = thread == 1 ? 0 : own};
    });
    for (Round& round : std::span(seen.rounds).subspan(101)) {
        round.at_ns += 300'000'400;
    }
    for (Look& look : seen.rounds[101].looks) {
        look.covers_us += 300'000;
    }
    judge();
    EXPECT_EQ(std::ranges::count(seen.totals.long_waits, wait, &LongWait::sleep), 0);
}

TEST_F(Graph, AWordWithALocksValueIsNotClearedThoughItsWakerNeverWaits) {
    const SleepId holds = nap({"hog"});
    for (const unsigned value : {0U, 1U}) {
        const SleepId wait = futex({"syscall"}, {"peek"}, {}, value);
        play(3, [=](ThreadId thread, std::uint32_t) {
            return Act{.sleep = thread == 1 ? holds : wait, .has_woken = true};
        });
        wake(wait, [](std::uint32_t) { return 1U; });
        EXPECT_EQ(verdict(), value == 0 ? ProfileVerdict::idle : ProfileVerdict::unknown);
    }
}

TEST_F(Graph, ThreadsBeyondTheCpusAreNotWaitingForAPool) {
    wake(stage_queue(0, false), inside_at);
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::resource_wait);
    seen.cpus = 1;
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
}

TEST_F(Graph, OneStackThatShowsItsAtomicRetryMakesAWordALock) {
    const SleepId usual =
        futex({"syscall"}, {"add"}, {.kind = ResourceKind::word, .symbol = "guard"}, 1);
    Sleep other = seen.sleeps[usual];
    other.stack = stack({"syscall"}, {"remove"});
    other.retry = Retry::atomic;
    const SleepId rare = sleep(other);
    const StackId working = stack({}, {"add"});
    // From one to three run, so their number shows no cap.
    play(4, [&](ThreadId thread, std::uint32_t round) {
        return (thread + round) % 4 <= round % 3
                   ? Act{.stack = working}
                   : Act{.sleep = round % 10 == 0 ? rare : usual, .has_woken = true};
    });
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::lock_wait);
    seen.sleeps[rare].retry = Retry::nothing;
    EXPECT_NE(verdict(), ProfileVerdict::contended);
}

TEST_F(Graph, ASleepBetweenTriesForALockIsAWaitForItAndOtherSleepsAreNot) {
    const SleepId retries = nap({"retry"});
    play(3, [=](ThreadId thread, std::uint32_t) {
        return Act{.sleep = thread == 1 ? 0 : retries, .has_woken = true};
    });
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
    seen.sleeps[retries].retry = Retry::lock;
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::lock_wait);
    EXPECT_TRUE(says("between tries"));
}

TEST_F(Graph, AWakerIsABottleneckOnlyIfItIsNeverIdleAndCpusAre) {
    wake(stage_stage(10), [](std::uint32_t) { return 5U; });
    EXPECT_EQ(judge().at(0).kind, DiagnosisKind::bottleneck);
    EXPECT_TRUE(says("4 threads wait for thread 5"));
    EXPECT_TRUE(says("crc (from compress)"));
    seen.cpus = 1;
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
    seen.cpus = 8;
    wake(stage_stage(6), [](std::uint32_t) { return 5U; });
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
}

TEST_F(Graph, AFullPipeNamesTheProcessAtItsOtherEnd) {
    seen.processes.push_back({.id = 9, .name = "gzip", .is_watched = false});
    const SleepId writes =
        sleep({.stack = stack({"write"}, {"log"}),
               .resource = resource({.kind = ResourceKind::pipe, .readers = {9}}),
               .call = Call::write});
    play(1, [=](ThreadId, std::uint32_t) { return Act{.sleep = writes, .has_woken = true}; });
    EXPECT_EQ(judge().at(0).awaited, "gzip (process 9)");
    play(1, [=](ThreadId, std::uint32_t) { return Act{.sleep = writes}; });
    EXPECT_EQ(verdict(), ProfileVerdict::stuck);
    EXPECT_TRUE(says("not read by gzip (process 9)"));
}

TEST_F(Graph, AStallHasItsLengthItsTimeAndItsHolder) {
    const SleepId wait = mutex({"count"}, "stats");
    const SleepId purges = nap({"purge"});
    play(4, [=](ThreadId thread, std::uint32_t round) {
        return Act{.sleep = round > 100 && round <= 112 && thread < 3
                                ? std::array{wait, purges}.at(thread - 1)
                                : 0};
    });
    hold(wait, 2, 101, 112);
    const Diagnosis found = judge().at(0);
    EXPECT_EQ(found.kind, DiagnosisKind::stall);
    EXPECT_NEAR(found.longest_ns.value_or(0), 120e6, 5e6);
    EXPECT_NEAR(found.at_ns.value_or(0), 1e9, 5e6);
    EXPECT_EQ(found.holders.at(0).place.function, "purge");
    seen.stall_ns = 130'000'000;
    EXPECT_EQ(verdict(), ProfileVerdict::clear);
}

TEST_F(Graph, AJoinOfAThreadThatNothingCanWakeIsStuckInSpiteOfHousekeepingAndTimeouts) {
    const SleepId wait = condition({"upload"});
    stage_hang(wait, nap({"tick"}));
    EXPECT_EQ(verdict(), ProfileVerdict::stuck);
    EXPECT_TRUE(says("no work can look alike"));
    EXPECT_EQ(profile.thread_groups.value_or(std::vector<ThreadGroup>{}).size(), 3U);
    seen.sleeps[wait].has_timeout = true;
    stage_hang(wait, nap({"tick"}));
    EXPECT_EQ(verdict(), ProfileVerdict::stuck);
}

TEST_F(Graph, TheSameProgramIsIdleIfAThreadWaitsForInputAndStuckAgainIfClientsGoUnheard) {
    const SleepId wait = condition({"lock_table", "run_query", "serve"});
    const SleepId accepts = sleep({.stack = stack({"accept"}, {"listen"}), .call = Call::accept});
    stage_hang(wait, accepts);
    EXPECT_EQ(verdict(), ProfileVerdict::idle);
    play(4, [=](ThreadId thread, std::uint32_t) {
        return Act{.sleep = thread == 1 ? accepts : wait};
    });
    seen.processes[0].unattended_clients = 3;
    EXPECT_EQ(verdict(), ProfileVerdict::stuck);
    EXPECT_EQ(judge().at(0).threads, 3U);
}

TEST_F(Graph, AHolderThatWillGoOnIsNotStuckAndItsEndlessSectionIsNotToBeShortened) {
    const SleepId wait = mutex({"deposit"}, "bank");
    for (const SleepId holder : {nap({"audit"}), SleepId{0}}) {
        play(2, [=](ThreadId thread, std::uint32_t) {
            return Act{.sleep = thread == 1 ? wait : holder};
        });
        hold(wait, 2);
        EXPECT_EQ(verdict(), ProfileVerdict::contended);
        EXPECT_TRUE(says("No wait for it ended"));
    }
    const SleepId reads = sleep({.stack = stack({"read"}, {"audit"}), .call = Call::read});
    play(2,
         [=](ThreadId thread, std::uint32_t) { return Act{.sleep = thread == 1 ? wait : reads}; });
    hold(wait, 2);
    EXPECT_EQ(verdict(), ProfileVerdict::stuck);
    EXPECT_EQ(judge().size(), 1U);
}

TEST_F(Graph, ThreadsThatOnlyWakeEachOtherAreNotCleared) {
    const SleepId ping = condition({"ping"}, "ping");
    const SleepId pong = condition({"pong"}, "pong");
    play(2, [=](ThreadId thread, std::uint32_t round) {
        return Act{.sleep = round % 2 == thread % 2 ? 0 : std::array{ping, pong}.at(thread - 1)};
    });
    wake(ping, [](std::uint32_t) { return 2U; });
    wake(pong, [](std::uint32_t) { return 1U; });
    EXPECT_EQ(verdict(), ProfileVerdict::unknown);
}

} // namespace
} // namespace locklab::sampled
