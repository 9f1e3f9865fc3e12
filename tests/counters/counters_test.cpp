#include "base/os/mapping.hpp"
#include "expect.hpp"
#include "machine/counters/counter_plan.hpp"
#include "machine/counters/thread_counters.hpp"

#include <algorithm>

namespace locklab {
namespace {

EventCode code_of(std::string_view name) {
    return resolve_event(name).code.value_or(EventCode{});
}

// Expected values are from perf_event_open(2).
TEST(Events, NamesResolveToTheKernelsCodes) {
    EXPECT_EQ(code_of("cache-misses"), (EventCode{.type = 0, .config = 3}));
    EXPECT_EQ(code_of("l1-DCACHE-load-misses"), (EventCode{.type = 3, .config = 0x10000}));
    EXPECT_EQ(code_of("LLC-stores"), (EventCode{.type = 3, .config = 0x102}));
    EXPECT_EQ(code_of("faults"), (EventCode{.type = 1, .config = 2}));
    EXPECT_EQ(code_of("r4d2:u"),
              (EventCode{.type = 4, .config = 0x4d2, .mode = EventCode::Mode::user}));
    EXPECT_TRUE(
        contains(refusal([] { resolve_event("cache-mises"); }), "did you mean 'cache-misses'?"));
}

TEST(Events, MigrationsAreNeverCountedInUserModeAlone) {
    EXPECT_FALSE(make_attributes(code_of("cpu-migrations"), PerfAccess{}).exclude_kernel);
    EXPECT_TRUE(make_attributes(code_of("cycles"), PerfAccess{}).exclude_kernel);
}

class RealCounters : public testing::Test {
protected:
    void SetUp() override {
        if (access.refusal != 0) {
            GTEST_SKIP() << access.explain({}, access.refusal);
        }
    }

    PerfAccess access = PerfAccess::probe();
};

TEST_F(RealCounters, CountPageFaultsInsideTheWindowOnly) {
    const Mapping pages = Mapping::anonymous(300 * page_size());
    ::madvise(pages.bytes().data(), pages.bytes().size(), MADV_NOHUGEPAGE);
    const auto touch = [&](std::size_t first, std::size_t end) {
        for (std::size_t page = first; page < end; ++page) {
            pages.bytes()[page * page_size()] = std::byte{1};
        }
    };
    // Once beforehand, so that the code and any sanitizer's shadow of the pages are in place.
    const ThreadCounters rehearsal(std::vector{code_of("page-faults")}, access, {});
    rehearsal.start();
    touch(0, 300);
    rehearsal.stop();
    ::madvise(pages.bytes().data(), pages.bytes().size(), MADV_DONTNEED);
    const ThreadCounters counters(std::vector{code_of("task-clock"), code_of("page-faults")},
                                  access, {});
    touch(0, 100);
    counters.start();
    touch(100, 200);
    counters.stop();
    touch(200, 300);
    EXPECT_EQ(counters.read()[1].value, 100);
    EXPECT_EQ(counters.read()[1].coverage, 1);
}

TEST(Counts, AnEventThatNeverRanHasNoValue) {
    EXPECT_EQ(combine(std::vector<RawCount>{{.value = 0, .time_enabled = 100, .time_running = 0}})
                  .coverage,
              0);
}

TEST(Counts, AMultiplexedEventIsScaledAndSaysSo) {
    const Count count =
        combine(std::vector<RawCount>{{.value = 30, .time_enabled = 100, .time_running = 25}});
    EXPECT_EQ(count.value, 120);
    EXPECT_EQ(count.coverage, 0.25);
}

TEST(Counts, TheKindsOfCoreAddUpWithoutScaling) {
    const Count count =
        combine(std::vector<RawCount>{{.value = 30, .time_enabled = 100, .time_running = 25},
                                      {.value = 50, .time_enabled = 100, .time_running = 75}});
    EXPECT_EQ(count.value, 80);
    EXPECT_EQ(count.coverage, 1);
}

TEST(Counts, MoreEventsThanCountersMakeSeveralSets) {
    // Three general counters, and one that only event 4 can use.
    const auto fits = [](const EventSet& set) {
        return std::ssize(set) - std::ranges::count(set, 4) <= 3;
    };
    EXPECT_EQ(pack_events({0, 1, 2, 3, 4, 5}, fits), (std::vector<EventSet>{{0, 1, 2, 4}, {3, 5}}));
}

TEST(Explanations, NameTheCauseAndTheFix) {
    const auto explain = [](int refusal, int level, bool has_pmu, int error) {
        const PerfAccess access{
            .refusal = refusal, .has_pmu = has_pmu, .paranoid_level = level, .hybrid_pmus = {}};
        return access.explain(code_of("cycles"), error);
    };
    EXPECT_TRUE(contains(explain(EACCES, 3, false, EACCES), "sysctl kernel.perf_event_paranoid=2"));
    EXPECT_TRUE(contains(explain(EPERM, 2, false, EPERM), "--cap-add PERFMON"));
    EXPECT_TRUE(contains(explain(0, 2, false, ENOENT), "no PMU"));
    EXPECT_TRUE(contains(explain(0, 2, true, ENOENT), "no such event"));
    EXPECT_TRUE(contains(explain(0, 2, true, EMFILE), "ulimit -n"));
}

} // namespace
} // namespace locklab
