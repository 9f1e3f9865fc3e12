#include "bench/analysis/analyse.hpp"
#include "bench/plan/describe.hpp"
#include "expect.hpp"
#include "planning.hpp"

namespace locklab {
namespace {

using namespace std::chrono_literals;

/// A two-thread run whose trials the test makes up.
class Analysis : public testing::Test {
protected:
    void start(const std::string& locks) {
        plan = plan_of({{"locks", locks}, {"threads", "2"}, {"events", "cycles"}});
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

    Result finish() {
        Result result;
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
        {.waits = 9, .wait_p99 = 70ns, .successions = 8, .handoffs = 4, .node_handoffs = 2});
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

} // namespace
} // namespace locklab
