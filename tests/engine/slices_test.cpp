/// Finding lost time, making up for it, and cutting it out.
#include "bench/engine/measurements.hpp"
#include "bench/engine/timeline.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;

constexpr Clock::time_point at(Clock::duration time) {
    return Clock::time_point(time);
}

/// Slices of 100 us with 10 operations each, up to `end`.
void run_until(std::vector<Slice>& slices, Clock::duration end) {
    while (slices.empty() || slices.back().end < at(end)) {
        slices.push_back(
            {.end = (slices.empty() ? at(0ms) : slices.back().end) + 100us, .operations = 10});
    }
}

TEST(CleanTime, LeavesOutEveryThreadsWorkWhileOneWasAway) {
    // From 2 to 5 ms the first is preempted, the second is stalled behind it, and the third races.
    std::vector<std::vector<Slice>> threads(3);
    for (std::vector<Slice>& slices : threads) {
        run_until(slices, 2ms);
    }
    threads[0].push_back({.end = at(5ms), .operations = 10, .disturbed = true});
    threads[1].push_back({.end = at(5ms), .operations = 10});
    threads[2].push_back({.end = at(5ms), .operations = 9000});
    for (std::vector<Slice>& slices : threads) {
        run_until(slices, 10ms);
    }
    const std::vector<std::span<const Slice>> views(threads.begin(), threads.end());
    const CleanTime clean({.start = at(0ms), .end = at(10ms)}, views, 150us);
    EXPECT_EQ(clean.length(), 6700us);
    for (const std::span<const Slice> slices : views) {
        EXPECT_EQ(clean.operations_in(slices), 670);
    }
    EXPECT_EQ(CleanTime({.start = at(0ms), .end = at(10ms)}).operations_in(views[2]), 9700);
}

TEST(CleanTime, ALongSliceThatIsTheLocksOwnDoingStays) {
    const std::vector<Slice> starved{{.end = at(11ms), .operations = 1}};
    const CleanTime clean({.start = at(0ms), .end = at(10ms)},
                          std::vector<std::span<const Slice>>{starved}, 100us);
    EXPECT_TRUE(clean.is_whole());
    EXPECT_EQ(clean.operations_in(starved), 1);
}

TEST(Window, MakesUpForLostTimeOnceAndWithinItsBound) {
    Window window(1ms, 10ms, 30ms);
    window.start(at(0ms));
    window.advance(at(900us));
    EXPECT_EQ(window.phase(), Phase::warming);
    window.advance(at(1ms));
    EXPECT_EQ(window.due(Phase::measuring), at(11ms));
    window.make_up_for(at(0ms), at(4ms));
    window.make_up_for(at(2ms), at(5ms));
    EXPECT_EQ(window.due(Phase::measuring), at(15ms));
    window.make_up_for(at(6ms), at(99ms));
    EXPECT_FALSE(window.advance(at(30ms)));
    EXPECT_TRUE(window.advance(at(31ms)));
    EXPECT_EQ(window.closed() - window.opened(), 30ms);
}

TEST(LostTime, IsWhatOthersTookAndNeverTheLocksOwnSleeping) {
    const auto lost = [](ThreadAccount now) {
        now.when = at(4ms);
        return time_taken_away({.when = at(0ms), .queued = 0ms}, now, 4ms);
    };
    EXPECT_EQ(lost({.on_cpu = 4ms, .queued = 0ms}), 0ms) << "it spun";
    EXPECT_EQ(lost({.on_cpu = 1ms, .queued = 3ms, .preemptions = 1}), 3ms) << "it was preempted";
    EXPECT_EQ(lost({.on_cpu = 1ms, .queued = 0ms}), 3ms) << "the hypervisor took its CPU";
    EXPECT_EQ(lost({.on_cpu = 1ms, .queued = 20us, .sleeps = 9}), 0ms) << "it slept";
    EXPECT_EQ(lost({.on_cpu = 1ms, .queued = 800us, .sleeps = 1}), 0ms) << "it woke slowly";
    EXPECT_EQ(lost({.on_cpu = 1ms, .queued = 2ms, .sleeps = 9}), 2ms) << "it woke behind others";
}

TEST(Counting, SlowsOnlyLocksThatSwitchThreads) {
    TimedTrial trial{
        .window = 10ms, .operations = {1, 1}, .total = {.sleeps = 2}, .events = {}, .counts = {}};
    EXPECT_FALSE(pays_for_counting(trial));
    trial.total.sleeps = 50;
    EXPECT_TRUE(pays_for_counting(trial));
}

} // namespace
} // namespace locklab
