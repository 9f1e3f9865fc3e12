#include "workloads/hash_table.hpp"

#include <gtest/gtest.h>

#include <set>

namespace locklab {
namespace {

TEST(Chain, BehavesAsAStandardSetDoes) {
    using enum SetWorker::Operation;
    std::array<ChainEntry, 16> entries{};
    ChainEntry* head = nullptr;
    std::set<std::uint32_t> expected;
    Random random(1);
    for (int step = 0; step < 2000; ++step) {
        const std::uint32_t key = random.below(16);
        const auto operation = std::array{lookup, insert, remove}.at(random.below(3));
        ASSERT_EQ(apply_to_chain(&head, operation, key, entries.data()), expected.contains(key));
        if (operation == insert) {
            expected.insert(key);
        } else if (operation == remove) {
            expected.erase(key);
        }
        ASSERT_EQ(chain_length(head), std::ssize(expected));
    }
}

TEST(Chain, ACycleIsCaughtAndNotFollowed) {
    ChainEntry second{.next = nullptr, .key = 2};
    ChainEntry first{.next = &second, .key = 1};
    second.next = &first;
    EXPECT_EQ(chain_length(&first), std::nullopt);
}

} // namespace
} // namespace locklab
