#include "profile/sources/sampler/sample_log.hpp"

#include <gtest/gtest.h>

namespace locklab {
namespace {

TEST(SampleLog, LooksFromBeforeAThreadProvedToBeAUserCountOnce) {
    SampleLog log;
    const samples::WordId word = log.add_file("queue.lock");
    log.add_free_strangers(word, {7, 8});
    log.add_free_strangers(word, {7});
    log.add_free_strangers(word, {9});
    EXPECT_EQ(log.word(word).looks_with_a_free_user, 0U);
    log.add_user(word, 7);
    EXPECT_EQ(log.word(word).looks_with_a_free_user, 2U);
    log.add_user(word, 8);
    EXPECT_EQ(log.word(word).looks_with_a_free_user, 2U);
}

} // namespace
} // namespace locklab
