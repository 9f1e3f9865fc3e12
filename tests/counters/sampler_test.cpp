#include "machine/counters/sampler.hpp"

#include <gtest/gtest.h>

#include <algorithm>

namespace locklab {
namespace {

constexpr std::uint64_t header(std::uint64_t type, std::uint64_t words) {
    return type | (words * 8) << 48U;
}

TEST(Ring, RecordsAreReadAcrossItsEnd) {
    const std::vector<std::uint64_t> records{header(PERF_RECORD_SAMPLE, 2),
                                             0xaaaa,
                                             header(PERF_RECORD_LOST, 3),
                                             1,
                                             40,
                                             header(PERF_RECORD_THROTTLE, 4),
                                             0,
                                             0,
                                             0,
                                             header(PERF_RECORD_SAMPLE, 2),
                                             0xbbbb};
    for (std::size_t start = 16; start < 32; ++start) {
        std::array<std::uint64_t, 16> ring{};
        for (std::size_t word = 0; word < records.size(); ++word) {
            ring.at((start + word) % ring.size()) = records[word];
        }
        SampleBatch batch;
        read_records(std::as_bytes(std::span(ring)), 8 * start, 8 * (start + records.size()),
                     batch);
        EXPECT_EQ(batch.addresses, (std::vector<std::uint64_t>{0xaaaa, 0xbbbb}));
        EXPECT_EQ(batch.lost, 40);
        EXPECT_EQ(batch.throttles, 1);
    }
}

TEST(Ring, PeriodsArePrime) {
    EXPECT_EQ(choose_period(0), 1);
    EXPECT_EQ(choose_period(1e6), 101);
    EXPECT_EQ(choose_period(1e9), 100'003);
}

TEST(Ring, EverySampleOfAKnownNumberIsReadOrCountedAsLost) {
    const PerfAccess access = PerfAccess::probe();
    if (access.refusal != 0) {
        GTEST_SKIP() << access.explain({}, access.refusal);
    }
    const Mapping page = Mapping::anonymous(1);
    const auto address = reinterpret_cast<std::uintptr_t>(page.bytes().data());
    Sampler sampler({.type = PERF_TYPE_SOFTWARE, .config = PERF_COUNT_SW_PAGE_FAULTS}, 1, access,
                    {});
    SampleBatch batch;
    const auto fault = [&](std::size_t times) {
        sampler.start();
        for (; times > 0; --times) {
            ::madvise(page.bytes().data(), page_size(), MADV_DONTNEED);
            page.bytes().front() = std::byte{1};
        }
        sampler.stop();
        sampler.drain(batch);
    };
    // Twice what the ring holds, and then one more to bring the record of the loss.
    const std::size_t faults = page_size();
    fault(faults);
    fault(1);
    sampler.add_final_losses(batch);
    EXPECT_GT(batch.lost, 0);
    EXPECT_EQ(static_cast<std::size_t>(std::ranges::count(batch.addresses, address)) + batch.lost,
              faults + 1);
}

} // namespace
} // namespace locklab
