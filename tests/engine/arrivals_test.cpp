#include "bench/engine/arrivals.hpp"

#include <gtest/gtest.h>

#include <map>
#include <utility>

namespace locklab {
namespace {

using namespace std::chrono_literals;

/// How many arrive at each instant of the first ten seconds, over all threads.
std::map<double, unsigned> arrivals_of(const Pacing& pacing, unsigned threads) {
    std::map<double, unsigned> counts;
    for (unsigned thread = 0; thread < threads; ++thread) {
        for (Arrivals own(pacing, thread, threads, 7); own.due() < 10s; own.advance()) {
            ++counts[own.due().count()];
        }
    }
    return counts;
}

TEST(Arrivals, ComeAtTheRateWithGapsThatAreExponential) {
    const std::map<double, unsigned> counts = arrivals_of({.rate = 4000}, 3);
    EXPECT_NEAR(static_cast<double>(counts.size()), 40'000, 800);
    double long_gaps = 0;
    for (double last = 0; const auto& [time, count] : counts) {
        long_gaps += time - std::exchange(last, time) > 250e3 ? 1 : 0;
    }
    EXPECT_NEAR(long_gaps / 40'000, std::exp(-1), 0.02);
}

TEST(Arrivals, OfABurstAreDealtOutWholeAmongFewerThreadsOrMore) {
    for (const unsigned threads : {1U, 4U, 25U}) {
        const std::map<double, unsigned> counts = arrivals_of({.rate = 4000, .burst = 10}, threads);
        EXPECT_NEAR(static_cast<double>(counts.size()), 4000, 250);
        for (const auto& [time, count] : counts) {
            ASSERT_EQ(count, 10U);
        }
    }
}

} // namespace
} // namespace locklab
