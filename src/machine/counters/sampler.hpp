/// Sampling an event on one thread, through perf's ring buffer.
#pragma once

#include "base/os/mapping.hpp"
#include "machine/counters/perf.hpp"

#include <atomic>
#include <span>
#include <vector>

namespace locklab {

struct SampleBatch {
    /// One for each sample: the data address, or 0 if the event gives none.
    std::vector<std::uint64_t> addresses;
    /// Samples that found the buffer full.
    std::uint64_t lost = 0;
    /// Times that the kernel paused sampling for being too frequent.
    std::uint64_t throttles = 0;
};

/// Appends the records between two positions of a ring, whose size is a power of two.
/// A record may straddle the ring's end.
void read_records(std::span<const std::byte> ring, std::uint64_t tail, std::uint64_t head,
                  SampleBatch& batch);

/// The period that gives a thread a sample about every 100 us, if the event occurs `per_second`
/// times on it. It is a prime times `step`, so that it cannot fall in step with a loop.
std::uint64_t choose_period(double per_second, std::uint64_t step = 1);

class Sampler {
public:
    /// Opens the event on the calling thread, which stays on `cpus`. Throws if it cannot.
    Sampler(const EventCode& code, std::uint64_t period, const PerfAccess& access,
            const std::vector<unsigned>& cpus);

    /// Both are safe in a signal handler.
    void start() const;
    void stop() const;

    /// One load, from a line that changes only when a sample arrives.
    [[nodiscard]] bool has_news() const { return head() != tail_; }

    void drain(SampleBatch& batch);

    /// After stop() and a last drain(): adds the losses that no record has told of yet.
    void add_final_losses(SampleBatch& batch) const;

    /// perf's precise_ip: 0 if samples may land some instructions late, up to 3 if they cannot.
    [[nodiscard]] unsigned precision() const { return precision_; }

private:
    [[nodiscard]] std::uint64_t head() const {
        return __atomic_load_n(&control_->data_head, __ATOMIC_ACQUIRE);
    }

    PerfKernel* kernel_;
    Descriptor event_;
    std::optional<Mapping> pages_;
    perf_event_mmap_page* control_ = nullptr;
    std::span<const std::byte> ring_;
    std::uint64_t tail_ = 0;
    unsigned precision_ = 0;
};

} // namespace locklab
