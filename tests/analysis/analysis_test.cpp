#include "bench/analysis/analyse.hpp"
#include "bench/analysis/paired_gate.hpp"
#include "bench/plan/describe.hpp"
#include "expect.hpp"
#include "planning.hpp"

namespace locklab {
namespace {

using namespace std::chrono_literals;

/// A two-thread run whose trials the test makes up.
class Analysis : public testing::Test {
protected:
    void start(const std::string& locks, FlagList flags = {}) {
        flags.insert({{"locks", locks}, {"threads", "2"}, {"events", "cycles"}});
        plan = plan_of(flags);
        measured.cases.resize(plan.cases.size());
        measured.counters.events = plan.events;
    }

    /// Trials of 1 ms, in which the first thread does one more operation each round.
    void add_trials(std::size_t index, std::uint64_t first, std::uint64_t second,
                    unsigned rounds = 6) {
        for (unsigned round = 0; round < rounds; ++round, ++first) {
            measured.cases[index].timed.push_back({.window = 1ms,
                                                   .operations = {first, second},
                                                   .total = {.operations = first + second,
                                                             .cpu_time = 2ms,
                                                             .sleeps = 3,
                                                             .preemptions = 1},
                                                   .events = {0},
                                                   .counts = {{.value = 8000, .coverage = 1}}});
        }
    }

    void add_watched(double ops_per_s, Nanoseconds wait, std::size_t rounds) {
        auto& watched = measured.cases[0].watched;
        watched.insert(watched.end(), rounds,
                       {.seen = {.waits = 9, .wait_p50 = wait}, .ops_per_s = ops_per_s});
    }

    std::string summary() { return finish().groups[0].summary; }

    Result finish() {
        Result result;
        result.payload = RunResult{};
        describe_plan(plan, result);
        analyse_run(plan, measured, two_sockets(), result);
        return result;
    }

    static Standing standing(const CaseResult& one) {
        return one.ranking.value_or(Ranking{}).standing;
    }

    Plan plan;
    Measurements measured;
};

TEST_F(Analysis, FiguresAreThoseWorkedOutByHand) {
    start("tas");
    add_trials(0, 100, 300, 1);
    measured.cases[0].watched.push_back(
        {.seen = {
             .waits = 9, .wait_p99 = 70ns, .successions = 8, .handoffs = 4, .node_handoffs = 2}});
    const CaseResult one = finish().cases[0];
    for (const auto& [name, value] : std::map<std::string, double>{{"ops_per_s", 400'000},
                                                                   {"jain", 0.8},
                                                                   {"min_share", 0.5},
                                                                   {"max_share", 1.5},
                                                                   {"cpu_ns_per_op", 5000},
                                                                   {"handoff_rate", 0.5},
                                                                   {"node_handoff_rate", 0.25},
                                                                   {"wait_p99_ns", 70}}) {
        EXPECT_DOUBLE_EQ(one.metrics.at(name).median, value) << name;
    }
    EXPECT_EQ(one.counters.at("cycles").per_op.value_or(Summary{}).median, 20);
    EXPECT_EQ(one.counters.at("context-switches").per_op.value_or(Summary{}).median, 0.01);
}

TEST_F(Analysis, OverlappingIntervalsTieAndNoLockCannotWin) {
    start("tas,mcs,clh,none");
    add_trials(0, 100, 900);
    add_trials(1, 1000, 1000);
    add_trials(2, 997, 1000);
    add_trials(3, 9000, 9000);
    const Result result = finish();
    EXPECT_EQ(standing(result.cases[0]), Standing::slower);
    EXPECT_EQ(standing(result.cases[1]), Standing::best);
    EXPECT_EQ(standing(result.cases[2]), Standing::tie);
    EXPECT_EQ(standing(result.cases[3]), Standing::unranked);
    EXPECT_EQ(result.groups[0].cases.front(), result.cases[1].id);
    EXPECT_EQ(
        result.groups[0].summary,
        "mcs and clh tie for fastest, and are fair. tas starves threads: the slowest got 20% of an "
        "even share. none is the cost of the work and the harness alone.");
}

TEST_F(Analysis, ALockFarBehindWhoseIntervalReachesTheBestIsUndecidedAndNoTie) {
    start("tas,mcs");
    add_trials(0, 1000, 1000);
    add_trials(1, 550, 550, 5);
    add_trials(1, 1000, 1000, 1);
    const Result result = finish();
    EXPECT_EQ(standing(result.cases[1]), Standing::undecided);
    EXPECT_TRUE(contains(result.groups[0].summary, "undecided between it and mcs, at 0.55x"));
}

TEST_F(Analysis, FixedDelaysAreBlamedForTwoStatesOnlyIfThereAreAny) {
    for (const std::string kind : {"fixed", "exponential"}) {
        measured = {};
        start("ticket", {{"think-distribution", kind}});
        add_trials(0, 1000, 1000, 8);
        add_trials(0, 2000, 2000, 7);
        EXPECT_TRUE(contains(summary(), "two states"));
        EXPECT_EQ(static_cast<bool>(contains(summary(), "fall into step")), kind == "fixed");
    }
}

TEST_F(Analysis, ASideStarvesByTheTurnsOfEachOfItsThreads) {
    start("pthread-rwlock,rw-phase-fair,mcs", {{"writers", "1"}});
    const std::array<std::uint64_t, 3> writes{20, 900, 5000};
    for (std::size_t index = 0; index < writes.size(); ++index) {
        add_trials(index, writes.at(index), index == 2 ? 100 : 1000);
        for (TimedTrial& trial : measured.cases[index].timed) {
            trial.reads = static_cast<double>(trial.operations.back());
        }
    }
    for (const char* words : {"pthread-rwlock starves writers: each got 2.", "mcs starves readers",
                              "rw-phase-fair serves both sides", "mcs has no shared side"}) {
        EXPECT_TRUE(contains(summary(), words));
    }
}

TEST_F(Analysis, ALoadCurveTurnsWhereItsTailStaysUpAndEndsWhereArrivalsAreLeft) {
    start("tas", {{"rate", "1k,2k,4k,8k,16k"}});
    const std::array<double, 5> tails{100, 300, 150, 900, 90'000};
    for (std::size_t index = 0; index < tails.size(); ++index) {
        add_trials(index, 100, 100);
        for (TimedTrial& trial : measured.cases[index].timed) {
            trial.latencies = {.arrivals = 1000,
                               .unserved = index == 4 || index == 0 ? 300U : 5U,
                               .backlog = index == 4 || index == 1 ? 300U : 5U,
                               .p99 = Nanoseconds(tails.at(index))};
        }
    }
    const LoadCurve curve = finish().as<RunResult>().load_curves.at(0);
    EXPECT_EQ(curve.turns_at.at("tas"), 8000);
    EXPECT_EQ(curve.overloaded_at.at("tas"), 16'000);
}

TEST_F(Analysis, AnUnfairWinnerComesWithTheBestFairChoice) {
    start("tas,mcs");
    add_trials(0, 1400, 2600);
    add_trials(1, 1000, 1000);
    EXPECT_EQ(finish().groups[0].summary,
              "tas is fastest. The fastest fair lock is mcs, at 0.50x.");
}

TEST_F(Analysis, TooFewRoundsNameNoWinner) {
    start("tas,mcs");
    add_trials(0, 100, 100, 5);
    add_trials(1, 1000, 1000, 5);
    const Result result = finish();
    EXPECT_EQ(standing(result.cases[1]), Standing::unranked);
    EXPECT_TRUE(contains(result.groups[0].summary, "a ranking takes at least 6 rounds"));
}

TEST_F(Analysis, ABrokenLockKeepsNoFigureFromEarlierRounds) {
    start("tas");
    add_trials(0, 100, 100);
    measured.cases[0].failure = {.kind = TrialFailure::Kind::violation, .reason = "planted"};
    const CaseResult one = finish().cases[0];
    EXPECT_EQ(one.status, Status::violation);
    EXPECT_TRUE(one.metrics.empty());
}

TEST_F(Analysis, ACounterThatNeverRanIsUnavailableAndNotZero) {
    start("tas,mcs");
    for (const std::size_t index : {0U, 1U}) {
        add_trials(index, 100, 100, 1);
        measured.cases[index].timed[0].counts[0] = {};
    }
    const Result result = finish();
    EXPECT_EQ(result.cases[0].counters.at("cycles").status, CounterStatus::unavailable);
    EXPECT_FALSE(result.cases[0].counters.at("cycles").per_op);
    EXPECT_EQ(std::ranges::count(result.warnings, "counters-unavailable", &Warning::code), 1);
}

TEST_F(Analysis, AWindowWithoutOperationsHasNoPerOperationFigures) {
    start("ticket");
    add_trials(0, 0, 0, 1);
    const Result result = finish();
    EXPECT_EQ(result.cases[0].metrics.at("ops_per_s").median, 0);
    EXPECT_EQ(result.cases[0].metric("jain"), nullptr);
    EXPECT_EQ(result.cases[0].metric("cpu_ns_per_op"), nullptr);
    EXPECT_EQ(std::ranges::count(result.warnings, "few-operations", &Warning::code), 1);
}

TEST_F(Analysis, ADelayThatMissedItsTargetIsWarnedOf) {
    start("tas");
    add_trials(0, 100, 100, 1);
    measured.cases[0].timed[0].total.hold = 52ns;
    EXPECT_EQ(std::ranges::count(finish().warnings, "delay-missed", &Warning::code), 0);
    measured.cases[0].timed[0].total.hold = 70ns;
    EXPECT_EQ(std::ranges::count(finish().warnings, "delay-missed", &Warning::code), 1);
}

TEST_F(Analysis, WaitsFromAnotherRegimeAreMarked) {
    start("tas");
    add_trials(0, 1000, 1000);
    add_watched(1.85e6, 90ns, 6);
    EXPECT_FALSE(finish().cases[0].watched_vs_timed);
    measured.cases[0].watched.clear();
    add_watched(1e6, 550ns, 6);
    EXPECT_NEAR(finish().cases[0].watched_vs_timed.value_or(0), 0.5, 0.01);
}

TEST_F(Analysis, WaitsAreThoseOfTheStateThatTheThroughputReports) {
    start("ticket");
    add_trials(0, 1000, 1000, 9);
    add_trials(0, 400, 400, 6);
    add_watched(0.8e6, 550ns, 9);
    add_watched(2e6, 90ns, 6);
    const CaseResult one = finish().cases[0];
    EXPECT_EQ(one.median_of("wait_p50_ns"), 90);
    EXPECT_EQ(one.metrics.at("watched_ops_per_s").samples.size(), 15);
    EXPECT_EQ(one.states, (std::vector<double>{802'500, 2'004'000}));
    EXPECT_TRUE(contains(summary(), "ticket ran in two states"));
}

TEST_F(Analysis, NothingStarvesOnTheEvidenceOfOneRound) {
    start("tas");
    add_trials(0, 10, 990, 1);
    EXPECT_FALSE(contains(summary(), "starves"));
    add_trials(0, 10, 990, 5);
    EXPECT_TRUE(contains(summary(), "starves"));
}

TEST_F(Analysis, NothingStarvesOnTheEvidenceOfDisturbedTrials) {
    start("tas");
    add_trials(0, 10, 990, 15);
    for (std::size_t round = 0; round < 8; ++round) {
        measured.cases[0].timed[round].preempted = true;
    }
    EXPECT_FALSE(contains(summary(), "starves"));
    EXPECT_TRUE(contains(summary(), "Too few trials of tas were clean (7 of 15)"));
}

TEST_F(Analysis, NothingStarvesWhereOtherWorkCannotBeToldFromItsOwnThreads) {
    start("tas", {{"placement", "none"}});
    add_trials(0, 10, 990);
    measured.activity = {.other_processes = 1, .stolen = 0, .cpus = 2};
    EXPECT_FALSE(contains(summary(), "starves"));
    EXPECT_TRUE(contains(summary(), "fairness is not judged"));
}

TEST_F(Analysis, AFrequentSleeperOnABusyMachineIsNamed) {
    start("futex");
    add_trials(0, 10, 990);
    measured.activity = {.other_processes = 1, .stolen = 0, .cpus = 2};
    EXPECT_TRUE(contains(summary(), "starves"));
    for (TimedTrial& trial : measured.cases[0].timed) {
        trial.total.sleeps = 100;
    }
    EXPECT_FALSE(contains(summary(), "starves"));
    EXPECT_TRUE(contains(summary(), "while the threads of futex slept"));
}

TEST_F(Analysis, SharesAreJudgedAgainstALottery) {
    const auto with_turns = [&](std::uint64_t usual, std::uint64_t least) {
        measured = {};
        start("tas", {{"threads", "32"}});
        std::vector<std::uint64_t> turns(31, usual);
        turns.push_back(least);
        measured.cases[0].timed.assign(6, {.window = 1ms,
                                           .operations = turns,
                                           .total = {.operations = (31 * usual) + least},
                                           .events = {},
                                           .counts = {}});
        return summary();
    };
    EXPECT_TRUE(contains(with_turns(15, 6), "too little done for shares"));
    EXPECT_FALSE(contains(with_turns(15, 6), "starves"));
    EXPECT_TRUE(contains(with_turns(100, 75), "and is fair"));
    EXPECT_TRUE(contains(with_turns(10'000, 7500), "is not fair"));
    EXPECT_TRUE(contains(with_turns(10'000, 4000), "starves"));
}

TEST_F(Analysis, AZeroFromAnUnprovenEventIsAFigureOnlyIfSomeCaseCountedIt) {
    start("tas,mcs");
    measured.counters.events[0].unproven = true;
    for (const std::size_t index : {0U, 1U}) {
        add_trials(index, 100, 100, 1);
    }
    measured.cases[0].timed[0].counts[0].value = 0;
    EXPECT_EQ(finish().cases[0].median_of("cycles"), 0);
    measured.cases[1].timed[0].counts[0].value = 0;
    EXPECT_TRUE(contains(finish().cases[0].counters.at("cycles").reason, "read 0 in every trial"));
}

TEST_F(Analysis, ALockThatIsCountedApartKeepsThoseTrialsOutOfItsThroughput) {
    start("futex");
    add_trials(0, 100, 100, 1);
    CaseRecord& record = measured.cases[0];
    record.extra_counting = std::exchange(record.timed, {});
    add_trials(0, 400, 400, 1);
    record.timed[0].events.clear();
    EXPECT_EQ(finish().cases[0].median_of("ops_per_s"), 800'000);
    EXPECT_EQ(finish().cases[0].median_of("cycles"), 40);
}

TEST_F(Analysis, AnOpenEndedGateStopsOnlyOnClearEvidenceAndPaysForItsLooks) {
    const auto is_settled = [&](std::uint64_t speed, std::uint64_t scatter) {
        measured = {};
        start("tas,mcs", {{"baseline", "tas"}, {"threshold", "3%"}});
        add_trials(0, 5000, 5000, 20);
        add_trials(1, speed - scatter, speed - scatter, 10);
        add_trials(1, speed + scatter, speed + scatter, 10);
        return gate_is_settled(plan, measured, 0);
    };
    EXPECT_TRUE(is_settled(5000, 10));
    EXPECT_TRUE(is_settled(4750, 10));
    EXPECT_FALSE(is_settled(5000, 500));
    EXPECT_FALSE(is_settled(4800, 170));
    const GateResult gate = finish().as<RunResult>().gate.value_or(GateResult{});
    EXPECT_EQ(gate.comparisons.at(0).verdict, Verdict::regressed);
    EXPECT_DOUBLE_EQ(gate.confidence, 1 - (0.05 / 7));
}

} // namespace
} // namespace locklab
