/// When one thread's operations fall due in an open loop. Nothing that the lock does moves them.
#pragma once

#include "base/stats/random.hpp"
#include "bench/harness/pacing.hpp"

namespace locklab {

/// Single arrivals are a Poisson process for each thread. Bursts are one for the whole trial, so
/// that the threads meet at the lock, and each is dealt out among them.
class Arrivals {
public:
    /// All of a trial's threads give the same `seed`.
    Arrivals(const Pacing& pacing, unsigned thread, unsigned threads, std::uint64_t seed)
        : sharers_(pacing.burst > 1 ? threads : 1), seat_(pacing.burst > 1 ? thread : 0),
          burst_(pacing.burst), random_(Random(seed + (pacing.burst > 1 ? 0 : thread)).next()),
          own_gap_(1e9 * threads / pacing.rate), gap_(own_gap_ * burst_ / sharers_) {
        advance();
    }

    /// Of the next one, since the start.
    [[nodiscard]] Nanoseconds due() const { return due_; }

    /// From one of this thread's arrivals to the next, on average.
    [[nodiscard]] Nanoseconds mean_gap() const { return own_gap_; }

    void advance() {
        for (left_ -= left_ > 0 ? 1 : 0; left_ == 0;) {
            due_ += gap_ * random_.exponential();
            const unsigned place_in_turn = (seat_ + random_.below(sharers_)) % sharers_;
            left_ = (burst_ / sharers_) + (place_in_turn < burst_ % sharers_ ? 1 : 0);
        }
    }

private:
    unsigned sharers_;
    unsigned seat_;
    unsigned burst_;
    Random random_;
    Nanoseconds own_gap_;
    Nanoseconds gap_;
    Nanoseconds due_{};
    /// This thread's that are due at that instant.
    unsigned left_ = 0;
};

} // namespace locklab
