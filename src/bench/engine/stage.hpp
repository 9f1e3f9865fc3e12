/// What the threads of one trial share.
#pragma once

#include "bench/engine/timeline.hpp"
#include "bench/engine/trial_board.hpp"
#include "machine/system/clock.hpp"

#include <locklab/platform.hpp>

#include <atomic>

namespace locklab {

/// Setting up does not involve waiting for the lock, so --timeout alone must not cut it short.
inline constexpr Nanoseconds allowance_for_setup = std::chrono::seconds(10);

/// A one-time meeting point. Waiters sleep, so that hundreds of them leave the CPUs to the rest.
class Countdown {
public:
    explicit Countdown(std::uint32_t count) : left_(count) {}

    void arrive() {
        if (left_.fetch_sub(1, std::memory_order_acq_rel) == 1) {
            NativePlatform::wake_all(&left_);
        }
    }

    [[nodiscard]] bool is_done() const { return left_.load(std::memory_order_acquire) == 0; }

    void wait() {
        for (std::uint32_t left = 0; (left = left_.load(std::memory_order_acquire)) != 0;) {
            NativePlatform::sleep_if(left_, left);
        }
    }

private:
    std::atomic<std::uint32_t> left_;
};

struct Stage {
    const TrialRequest& request;
    const TrialBoard& board;
    const LockType& lock_type;
    const Setup& setup;
    Workload& workload;
    /// By the number of each CPU.
    std::vector<unsigned> node_of_cpu;

    /// Until then workers allocate nothing, so a shortage shows as a thread that cannot start.
    Countdown all_started{1};
    Countdown prepared{request.group->layout.threads};
    Countdown awake{request.group->layout.threads};
    Countdown finished{request.group->layout.threads};
    Slicing slicing = Slicing::of(request);
    Window window{request.group->warm_up(), request.window(), request.longest_window()};
};

/// Runs `work`, and turns an exception into the trial's failure.
template <class Work>
void fail_trial_on_error(const TrialBoard& board, Work work) {
    try {
        work();
    } catch (const Error& error) {
        board.fail(TrialFailure::Kind::refused, error.with_hint());
    } catch (const std::bad_alloc&) {
        board.fail(TrialFailure::Kind::refused,
                   "out of memory; use fewer threads, or raise `ulimit -v`");
    } catch (const std::exception& error) {
        board.fail(TrialFailure::Kind::crashed,
                   std::string("it threw an exception: ") + error.what());
    }
}

} // namespace locklab
