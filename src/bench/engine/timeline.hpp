/// One worker's record of its window. Between batches of operations it reads the clock, and only
/// if a batch was slow does it ask the kernel why: a system call would give other threads the lock.
#pragma once

#include "bench/engine/slices.hpp"
#include "bench/engine/trial.hpp"
#include "bench/engine/window.hpp"
#include "machine/system/thread_account.hpp"

namespace locklab {

/// How finely a trial is sliced.
struct Slicing {
    /// What a batch should take.
    Clock::duration interval;
    /// The most slices that a thread keeps. With 1, nothing is looked for and nothing is cut.
    std::size_t capacity;
    /// A lone thread has nobody to sleep for, unless a plugin's work sleeps.
    bool threads_may_sleep = true;

    static Slicing of(const TrialRequest& request);

    [[nodiscard]] bool finds_disturbances() const { return capacity > 1; }
    [[nodiscard]] Clock::duration margin() const { return 2 * interval; }
};

class WorkerTimeline {
public:
    /// On the worker's own thread.
    WorkerTimeline(const Slicing& slicing, Window& window);

    /// Disregards all that went before.
    void begin();

    /// How many operations to do before the next look at the clock.
    [[nodiscard]] std::uint32_t batch() const { return batch_; }

    /// Notes whether the thread has lost its CPU since the last batch. Safe in a signal handler.
    void look_for_loss(Clock::time_point now);

    /// Sizes the next batch. `slice` is null for a batch that lay wholly in the warm-up.
    void end_batch(Clock::time_point now, std::uint64_t done, const Slice* slice);

    [[nodiscard]] std::span<const Slice> slices() const { return slices_; }

private:
    void keep(Slice slice);

    Slicing slicing_;
    Window& window_;
    std::optional<AccountReader> reader_;
    ThreadAccount account_;
    bool sleeps_often_ = false;

    std::uint32_t batch_ = 1;
    Clock::time_point batch_start_;
    bool batch_is_disturbed_ = false;
    std::vector<Slice> slices_;
};

} // namespace locklab
