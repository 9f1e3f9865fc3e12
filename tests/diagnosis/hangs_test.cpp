#include "profile/analysis/hangs.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

using namespace samples;

Blocked waiting(unsigned thread, WordId lock, unsigned holder,
                HolderFate fate = HolderFate::alive) {
    return {.process = 1,
            .thread = thread,
            .word_id = lock,
            .word = {.symbol = "lock" + std::to_string(lock), .layout = Layout::mutex},
            .holder = holder,
            .fate = fate};
}

TEST(Hangs, ACycleTakesInThoseQueuedBehindItAndAChainIsNone) {
    Standstill standstill{.blocked = {waiting(4, 1, 2), waiting(2, 2, 3)}, .whole_processes = {}};
    EXPECT_TRUE(find_hangs(standstill).empty());
    standstill.blocked.push_back(waiting(3, 1, 2));
    const std::vector<Deadlock> found = find_hangs(standstill);
    ASSERT_EQ(found.size(), 1U);
    EXPECT_EQ(found.front().threads.size(), 3U);
    EXPECT_EQ(found.front().threads.front().holds, std::vector<std::string>{"lock1"});
}

TEST(Hangs, TheThreadThatForkedMayStillReleaseItsLock) {
    EXPECT_TRUE(find_hangs({.blocked = {waiting(2, 1, 9, HolderFate::left_behind_by_fork)},
                            .whole_processes = {}})
                    .empty());
    EXPECT_EQ(find_hangs({.blocked = {waiting(1, 1, 9, HolderFate::left_behind_by_fork)},
                          .whole_processes = {}})
                  .size(),
              1U);
}

TEST(Hangs, AWholeProcessIsStuckOnlyIfNothingOutsideItCanWakeIt) {
    Standstill standstill{.blocked = {waiting(1, 1, 2), waiting(2, 2, 0)}, .whole_processes = {1}};
    EXPECT_EQ(find_hangs(standstill).size(), 1U);
    standstill.blocked.back().is_private = false;
    EXPECT_TRUE(find_hangs(standstill).empty());
    standstill.blocked.back().is_private = true;
    standstill.blocked.back().stack = {.frames = {{.function = "sem_wait"}}, .system_depth = 1};
    EXPECT_TRUE(find_hangs(standstill).empty());
}

TEST(Hangs, AGuessFromCodeOrFromOneUnknownWordIsNoProof) {
    Blocked writer = waiting(2, 1, 0);
    writer.word.layout = Layout::rwlock;
    writer.readers = 1;
    writer.took_read_lock = true;
    EXPECT_TRUE(find_hangs({.blocked = {writer}, .whole_processes = {}}).empty());
    EXPECT_EQ(find_hangs({.blocked = {writer}, .whole_processes = {1}}).size(), 1U);
    const Blocked event{.process = 1, .thread = 1, .word_id = 1, .word = {.value = 1}};
    EXPECT_TRUE(find_hangs({.blocked = {event}, .whole_processes = {1}}).empty());
}

} // namespace
} // namespace locklab
