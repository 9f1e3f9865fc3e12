/// Futex mutex: one word, and the kernel only when someone has to sleep.
/// The three-state mutex of Drepper, "Futexes Are Tricky".
///
///     unlocked --lock--> locked --a waiter arrives--> contended --unlock, wake one--> unlocked
///
/// Order:    none. A running thread usually takes the lock before a woken one gets there.
/// Waiting:  asleep in the kernel.
/// Choose:   long sections, or more threads than CPUs.
#pragma once

#include <locklab/platform.hpp>

namespace locklab {

template <class Platform>
class BasicFutexLock {
public:
    void lock() noexcept {
        if (!try_lock()) [[unlikely]] {
            sleep_until_acquired();
        }
    }

    /// Both acquires pair with the release in unlock().
    [[nodiscard]] bool try_lock() noexcept {
        std::uint32_t expected = unlocked;
        return state_.compare_exchange_strong(expected, locked, std::memory_order_acquire,
                                              std::memory_order_relaxed);
    }

    void unlock() noexcept {
        if (state_.exchange(unlocked, std::memory_order_release) == contended) [[unlikely]] {
            Platform::wake_one(&state_);
        }
    }

    /// A hint, already stale when it returns.
    [[nodiscard]] bool looks_free() const noexcept {
        return state_.load(std::memory_order_relaxed) == unlocked;
    }

private:
    static constexpr std::uint32_t unlocked = 0;
    static constexpr std::uint32_t locked = 1;
    static constexpr std::uint32_t contended = 2;

    /// A woken thread cannot know whether others still sleep, so it takes the lock as contended.
    [[gnu::noinline]] void sleep_until_acquired() noexcept {
        while (state_.exchange(contended, std::memory_order_acquire) != unlocked) {
            Platform::sleep_if(state_, contended);
        }
    }

    typename Platform::template Atomic<std::uint32_t> state_{unlocked};
};

using FutexLock = BasicFutexLock<NativePlatform>;

} // namespace locklab
