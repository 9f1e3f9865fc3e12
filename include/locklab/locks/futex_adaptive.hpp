/// A futex mutex that spins for about as long as a sleep would cost, and only then sleeps.
/// That is at most twice as costly as the best choice made with hindsight: Karlin, Li, Manasse and
/// Owicki, SOSP 1991.
///
/// Order:    none. A spinner takes the lock before a woken thread gets there.
/// Waiting:  reads one line for a few microseconds, then asleep in the kernel.
/// Choose:   short sections in a program that cannot promise each thread a CPU.
#pragma once

#include <locklab/locks/futex.hpp>

namespace locklab {

template <class Platform, unsigned Spins = steps_worth_a_sleep>
class BasicFutexAdaptiveLock {
public:
    void lock() noexcept {
        if (lock_.try_lock()) [[likely]] {
            return;
        }
        for (unsigned spin = 0; spin < Spins; ++spin) {
            Platform::pause();
            if (lock_.looks_free() && lock_.try_lock()) {
                return;
            }
        }
        lock_.lock();
    }

    [[nodiscard]] bool try_lock() noexcept { return lock_.try_lock(); }

    void unlock() noexcept { lock_.unlock(); }

private:
    BasicFutexLock<Platform> lock_;
};

using FutexAdaptiveLock = BasicFutexAdaptiveLock<NativePlatform>;

} // namespace locklab
