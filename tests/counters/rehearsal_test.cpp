/// Rehearsing and sampling events on a PMU that this machine does not have.
#include "bench/analysis/diagnosis.hpp"
#include "counters/stand_in_pmu.hpp"
#include "expect.hpp"
#include "machine/counters/sampler.hpp"
#include "machine/system/host.hpp"

namespace locklab {
namespace {

using enum Exercise;

constexpr std::uint64_t l1_misses = 0x10000;
constexpr std::uint64_t on_p_core = std::uint64_t{4} << 32U;
constexpr std::uint64_t on_e_core = std::uint64_t{10} << 32U;

/// A Skylake server, until a test spoils something.
class StandIn : public testing::Test {
protected:
    StandIn() {
        pmu.events = {{{PERF_TYPE_HARDWARE, PERF_COUNT_HW_CPU_CYCLES},
                       {{{nothing, 0.05}, {arithmetic, 200}}}},
                      {{PERF_TYPE_HARDWARE, PERF_COUNT_HW_CACHE_MISSES}, {{{memory_loads, 1}}}},
                      {{PERF_TYPE_HW_CACHE, l1_misses}, {{{memory_loads, 1}, {near_ping_pong, 1}}}},
                      {{PERF_TYPE_RAW, 0x4d2}, {.rates = {{near_ping_pong, 1}}, .is_pebs = true}},
                      {{PERF_TYPE_RAW, 0x4d3}, {.rates = {{far_ping_pong, 1}}, .is_pebs = true}}};
    }

    /// CPU 0 is a P-core, and CPU 1 an E-core.
    void become_alder_lake() {
        access.cpu.model = 0x97;
        access.hybrid_pmus = {{.type = 4, .cpus = {0}, .name = "cpu_core"},
                              {.type = 10, .cpus = {1}, .name = "cpu_atom"}};
        pmu.events[{PERF_TYPE_RAW, 0x151}] = {{{near_ping_pong, 1}}};
        pmu.events[{PERF_TYPE_HARDWARE, on_p_core}] = {{{arithmetic, 200}}};
        pmu.events[{PERF_TYPE_HARDWARE, on_e_core}] = {{{arithmetic, 300}}};
        pmu.events[{10, 0x20d1}] = {{{near_ping_pong, 2}}};
        pmu.events[{10, 0x4d2}] = {{{near_ping_pong, 77}}};
    }

    CounterPlan plan(const std::vector<std::string>& names) {
        std::vector<Event> events;
        for (const std::string& name : names) {
            events.push_back(name.starts_with("c2c") ? portable_event(name, access.cpu)
                                                     : resolve_event(name));
        }
        return plan_counters(
            events, {{.id = 0, .cache = {}, .node = {}}, {.id = 1, .cache = {}, .node = {}}},
            access, pmu.exerciser());
    }

    Event planned(const std::string& name) { return plan({name}).events.front(); }

    Count ping_pong_count(const Event& event, const std::vector<unsigned>& cpus) {
        const ThreadCounters counters(std::vector{event.code.value_or(EventCode{})}, access, cpus);
        counters.start();
        pmu.perform(near_ping_pong);
        counters.stop();
        return counters.read().front();
    }

    /// How many arrive, and at what precision.
    std::pair<std::size_t, unsigned> sample(const EventCode& code, std::uint64_t period,
                                            Exercise exercise) {
        Sampler sampler(code, period, access, {0});
        sampler.start();
        pmu.perform(exercise);
        sampler.stop();
        SampleBatch batch;
        sampler.drain(batch);
        return {batch.addresses.size(), sampler.precision()};
    }

    StandInPmu pmu;
    PerfAccess access{.kernel_mode = true,
                      .has_pmu = true,
                      .paranoid_level = 1,
                      .hybrid_pmus = {},
                      .cpu = {"GenuineIntel", 6, 0x55},
                      .kernel = &pmu};
};

TEST_F(StandIn, EventsThatWorkPassAndTheDoctorShowsWhatTheyCounted) {
    const std::vector<Finding> findings = diagnose_counters(
        plan({"cycles", "cache-misses", "L1-dcache-load-misses", "c2c-local", "c2c-remote"}));
    ASSERT_EQ(findings.size(), 5);
    for (const Finding& finding : findings) {
        EXPECT_EQ(finding.status, FindingStatus::ok) << finding.check;
    }
    EXPECT_EQ(findings[3].observed,
              "1.00 a step on a two-core ping-pong, and 0 a step on loads from memory");
}

TEST_F(StandIn, AnEventThatTheHostFiltersIsUnavailableAndNotZero) {
    pmu.events[{PERF_TYPE_RAW, 0x4d2}] = {};
    const CounterPlan counters = plan({"c2c-local", "cycles"});
    EXPECT_TRUE(contains(counters.events[0].unavailable, "0 a step on a two-core ping-pong"));
    EXPECT_TRUE(contains(counters.events[0].unavailable, "hypervisor may filter"));
    EXPECT_EQ(counters.sets, std::vector<EventSet>{{1}});
    EXPECT_EQ(diagnose_counters(counters).front().status, FindingStatus::warning);
}

TEST_F(StandIn, AnEventThatCountsSomethingElseIsUnavailable) {
    pmu.events[{PERF_TYPE_RAW, 0x4d2}] = {{{near_ping_pong, 1}, {memory_loads, 1}}};
    EXPECT_TRUE(contains(planned("c2c-local").unavailable, "should not trigger it"));
}

TEST_F(StandIn, WhatCannotBeTriggeredIsUnprovenAndGetsNoAllClear) {
    pmu.has_second_socket = false;
    pmu.events[{PERF_TYPE_RAW, 0x99}] = {};
    const CounterPlan counters = plan({"c2c-remote", "r99", "r4d2"});
    for (const std::size_t index : {0U, 1U}) {
        EXPECT_EQ(counters.events[index].unavailable, "");
        EXPECT_TRUE(counters.events[index].unproven);
        EXPECT_EQ(diagnose_counters(counters)[index].status, FindingStatus::unknown);
    }
    EXPECT_FALSE(counters.events[2].unproven);
}

TEST_F(StandIn, AGroupThatOpensAndNeverRunsIsSplit) {
    pmu.counters = 2;
    EXPECT_EQ(plan({"cycles", "cache-misses", "c2c-local"}).sets,
              (std::vector<EventSet>{{0, 1}, {2}}));
}

TEST_F(StandIn, OneEventStaysOpenForTheWholeRun) {
    const CounterPlan counters = plan({"cache-misses"});
    ASSERT_NE(counters.keeper, nullptr);
    EXPECT_TRUE(*counters.keeper);
}

TEST_F(StandIn, AnEventThatECoresLackIsStillCountedOnPCores) {
    become_alder_lake();
    const Event event = planned("L1-dcache-load-misses");
    EXPECT_EQ(event.unavailable, "");
    EXPECT_EQ(ping_pong_count(event, {0}).value, StandInPmu::steps);
    for (const std::vector<unsigned>& cpus : {std::vector{1U}, std::vector{0U, 1U}}) {
        EXPECT_TRUE(contains(
            access.explain(event.code.value_or(EventCode{}), ping_pong_count(event, cpus).error),
            "one kind of core"));
    }
    EXPECT_EQ(plan({"L1-dcache-load-misses", "cycles"}).sets.size(), 1);
}

TEST_F(StandIn, EachKindOfCoreGetsItsOwnCodeAndNeverTheOthers) {
    become_alder_lake();
    EXPECT_EQ(ping_pong_count(planned("c2c-local"), {0}).value, StandInPmu::steps);
    EXPECT_EQ(ping_pong_count(planned("c2c-local"), {1}).value, 2 * StandInPmu::steps);
    EXPECT_EQ(ping_pong_count(planned("r4d2"), {1}).error, ENOENT);
}

TEST_F(StandIn, OnlyPebsEventsAreSampledPrecisely) {
    EXPECT_EQ(sample({.type = PERF_TYPE_HARDWARE, .config = PERF_COUNT_HW_CACHE_MISSES}, 100,
                     memory_loads),
              std::pair(std::size_t{10}, 0U));
    EXPECT_EQ(sample({.type = PERF_TYPE_RAW, .config = 0x4d2}, 100, near_ping_pong),
              std::pair(std::size_t{10}, 3U));
    // Arm's driver takes precise_ip, and ignores it.
    access.cpu = {};
    EXPECT_EQ(sample({.type = PERF_TYPE_RAW, .config = 0x4d2}, 100, near_ping_pong).second, 0);
}

TEST_F(StandIn, APmuThatWantsMultiplesOf16GetsThem) {
    pmu.period_step = 16;
    const EventCode code{.type = PERF_TYPE_RAW, .config = 0x4d2};
    EXPECT_NE(refusal([&] { sample(code, choose_period(1e6), near_ping_pong); }, ExitCode::unable),
              "accepted");
    EXPECT_GT(sample(code, choose_period(1e6, 16), near_ping_pong).first, 0);
}

TEST_F(StandIn, PmusThatRefuseExclusionsOrNeedAPeriodOpen) {
    pmu.period_step = 16;
    pmu.events[{11, 0}] = {
        .rates = {{arithmetic, 9}}, .refuses_exclusions = true, .needs_period = true};
    pmu.events[{12, 0}] = {.rates = {{arithmetic, 9}}, .refuses_exclusions = true};
    const auto why_not = [&](const EventCode& code) {
        return plan_counters({{.name = "other", .code = code}},
                             {{.id = 0, .cache = {}, .node = {}}}, access, pmu.exerciser())
            .events.front()
            .unavailable;
    };
    EXPECT_EQ(why_not({.type = 11, .period_step = 16}), "");
    access.has_pmu = false;
    EXPECT_EQ(why_not({.type = 12}), "");
    access.kernel_mode = false;
    EXPECT_NE(why_not({.type = 12}).find("perf_event_paranoid"), std::string::npos);
}

TEST_F(StandIn, SapphireRapidsCountsEveryLineBroughtIntoL1) {
    access.cpu.model = 0x8f;
    pmu.events[{PERF_TYPE_RAW, 0x151}] = {{{memory_loads, 1}, {near_ping_pong, 2}}};
    EXPECT_EQ(ping_pong_count(planned("L1-dcache-load-misses"), {0}).value, 2 * StandInPmu::steps);
}

TEST(Exercises, EachRunsUnderItsMeterOrSaysThatItCannot) {
    std::vector<Cpu> cpus = Host().topology().allowed_cpus();
    cpus.resize(1);
    const Exerciser alone = real_exerciser(cpus);
    for (const Exercise exercise :
         {nothing, arithmetic, memory_loads, near_ping_pong, far_ping_pong}) {
        bool was_metered = false;
        const std::uint64_t steps = alone(exercise, cpus.front(), 0, [&](const auto& work) {
            work();
            was_metered = true;
        });
        EXPECT_EQ(was_metered, exercise < near_ping_pong) << to_string(exercise);
        EXPECT_EQ(steps != 0, was_metered);
    }
}

TEST(Exercises, APingPongEndsEvenIfThePartnerSharesTheCpu) {
    const Cpu own = Host().topology().allowed_cpus().front();
    Cpu partner = own;
    ++partner.core;
    bool was_metered = false;
    real_exerciser({own, partner})(near_ping_pong, own, 0, [&](const auto& work) {
        work();
        was_metered = true;
    });
    EXPECT_TRUE(was_metered);
}

} // namespace
} // namespace locklab
