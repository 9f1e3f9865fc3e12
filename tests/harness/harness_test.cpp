#include "bench/harness/locking.hpp"
#include "bench/harness/stripe_chooser.hpp"

#include <gtest/gtest.h>
#include <locklab/locks/tas.hpp>

#include <numeric>

namespace locklab {
namespace {

using namespace std::chrono_literals;

class Harness : public testing::Test {
protected:
    Parameters parameters;
    LockType type = lock_type_of<TasLock>();
    locklab::Setup setup{{.parameters = &parameters, .lock_type = &type, .seed = 5}};
};

std::uintptr_t line_of(const void* address, std::size_t size) {
    return reinterpret_cast<std::uintptr_t>(address) / size;
}

TEST(Delay, StepsAllowForTheFixedCost) {
    const SpinSpeed speed{.fixed = 10ns, .per_step = 2ns};
    EXPECT_EQ(speed.steps_for(0ns), 0);
    EXPECT_EQ(speed.steps_for(3ns), 1);
    EXPECT_EQ(speed.steps_for(1us), 495);
}

TEST(Delay, ExponentialTimesHaveTheRightMeanAndMedian) {
    std::array<std::uint32_t, 256> table{};
    std::pmr::monotonic_buffer_resource memory(table.data(), sizeof table,
                                               std::pmr::null_memory_resource());
    Delay::exponential(10us, {.fixed = 0ns, .per_step = 1ns}, memory);
    std::ranges::sort(table);
    EXPECT_NEAR(std::accumulate(table.begin(), table.end(), 0.0) / 256, 10000, 1);
    EXPECT_NEAR((table[127] + table[128]) / 2.0, 6931, 5); // The mean times ln 2.
}

TEST_F(Harness, ZipfChoicesFollowTheHarmonicSeries) {
    const StripeChooser choose(setup, 4, 1.0);
    Random random(1);
    std::array<double, 4> share{};
    for (int draw = 0; draw < 200'000; ++draw) {
        share.at(choose(random)) += 1 / 200'000.0;
    }
    const std::array expected{12 / 25.0, 6 / 25.0, 4 / 25.0, 3 / 25.0};
    for (std::size_t stripe = 0; stripe < 4; ++stripe) {
        EXPECT_NEAR(share.at(stripe), expected.at(stripe), 0.005);
    }
}

TEST_F(Harness, DataSharesItsLocksLineOnlyWhenAskedTo) {
    const LockTable apart = setup.make_locks(2, 8);
    const LockTable beside = setup.make_locks(2, 8, DataLayout::beside_lock);
    EXPECT_NE(line_of(apart.lock(0), 128), line_of(apart.data<char>(0), 128));
    EXPECT_NE(line_of(apart.lock(1), 128), line_of(apart.data<char>(0), 128));
    EXPECT_EQ(line_of(beside.lock(1), 64), line_of(beside.data<char>(1), 64));
    EXPECT_NE(line_of(beside.lock(1), 128), line_of(beside.lock(0), 128));
}

TEST_F(Harness, AddressesAreToldApart) {
    const LockTable table = setup.make_locks(3, 8);
    EXPECT_EQ(setup.use_of(line_of(table.lock(2), 1)), MemoryUse::lock_word);
    EXPECT_EQ(setup.use_of(line_of(table.data<char>(2), 1)), MemoryUse::protected_data);
    EXPECT_EQ(setup.use_of(line_of(&table, 1)), MemoryUse::other);
}

TEST(Arena, EachSeedGivesAnotherPlaceInThePage) {
    Arena first({}, 1);
    Arena second({}, 2);
    EXPECT_NE(line_of(first.allocate(8), 1) % page_size(),
              line_of(second.allocate(8), 1) % page_size());
}

} // namespace
} // namespace locklab
