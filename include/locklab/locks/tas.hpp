/// Test-and-set lock: swap in "held" until the old value was "free".
///
/// Order:    none. The last holder still has the line, so it tends to win again.
/// Waiting:  every try is a write, so waiters pull the line from each other and from the holder.
/// Choose:   when contention is rare and size matters.
#pragma once

#include <locklab/platform.hpp>

namespace locklab {

template <class Platform>
class BasicTasLock {
public:
    void lock() noexcept {
        while (!try_lock()) {
            Platform::pause();
        }
    }

    /// The acquire pairs with the release in unlock().
    [[nodiscard]] bool try_lock() noexcept {
        return held_.exchange(1, std::memory_order_acquire) == 0;
    }

    void unlock() noexcept { held_.store(0, std::memory_order_release); }

private:
    typename Platform::template Atomic<std::uint32_t> held_{0};
};

using TasLock = BasicTasLock<NativePlatform>;

} // namespace locklab
