#include "profile/analysis/deadlocks.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

using sampled::HolderLoss;

Waiter waiting(unsigned thread, std::uint64_t lock, unsigned holder,
               HolderLoss loss = HolderLoss::none) {
    return {.process = 1,
            .thread = thread,
            .resource = lock,
            .holders = std::vector<unsigned>(holder == 0 ? 0 : 1, holder),
            .loss = loss};
}

std::vector<Knot> knots(const std::vector<Waiter>& waiters, const std::set<unsigned>& whole = {}) {
    return find_knots(waiters, whole);
}

TEST(Hangs, ACycleTakesInThoseQueuedBehindItAndAChainIsNone) {
    std::vector waiters{waiting(4, 1, 2), waiting(2, 2, 3)};
    EXPECT_TRUE(knots(waiters).empty());
    waiters.push_back(waiting(3, 1, 2));
    const std::vector<Knot> found = knots(waiters);
    ASSERT_EQ(found.size(), 1U);
    EXPECT_EQ(found.front().threads, (std::vector<std::size_t>{1, 2, 0}));
    EXPECT_EQ(found.front().in_knot, 2U);
}

TEST(Hangs, ARingOfAnyLengthIsOneKnot) {
    constexpr unsigned length = 100'000;
    std::vector<Waiter> ring;
    for (unsigned thread = 1; thread <= length; ++thread) {
        ring.push_back(waiting(thread, thread, (thread % length) + 1));
    }
    EXPECT_EQ(knots(ring).at(0).threads.size(), length);
}

TEST(Hangs, AWriterIsInACycleThroughAnyOfItsReaders) {
    Waiter writer = waiting(2, 1, 9);
    writer.holders.push_back(3);
    EXPECT_EQ(knots({writer, waiting(3, 2, 2)}).at(0).kind, Knot::Kind::cycle);
}

TEST(Hangs, TheThreadThatForkedMayStillReleaseItsLock) {
    EXPECT_TRUE(knots({waiting(2, 1, 9, HolderLoss::left_behind_by_fork)}).empty());
    EXPECT_EQ(knots({waiting(1, 1, 9, HolderLoss::left_behind_by_fork)}).size(), 1U);
}

TEST(Hangs, AWholeProcessIsStuckOnlyIfNothingOutsideItCanWakeIt) {
    std::vector waiters{waiting(1, 1, 2), waiting(2, 2, 0)};
    EXPECT_EQ(knots(waiters, {1}).size(), 1U);
    waiters.back().is_private = false;
    EXPECT_TRUE(knots(waiters, {1}).empty());
    waiters.back().is_private = true;
    waiters.back().may_be_posted = true;
    EXPECT_TRUE(knots(waiters, {1}).empty());
}

TEST(Hangs, AGuessFromCodeOrFromOneUnknownWordIsNoProof) {
    Waiter writer = waiting(2, 1, 0);
    writer.readers = 1;
    writer.took_read_lock = true;
    EXPECT_TRUE(knots({writer}).empty());
    EXPECT_EQ(knots({writer}, {1}).size(), 1U);
    EXPECT_TRUE(
        knots({{.process = 1, .thread = 1, .wants = Waiter::Wants::perhaps_lock}}, {1}).empty());
}

} // namespace
} // namespace locklab
