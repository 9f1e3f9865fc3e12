/// Test-and-test-and-set lock: read until the lock looks free, and only then swap.
/// Rudolph and Segall, ISCA 1984.
///
/// Order:    none.
/// Waiting:  waiters read their own cached copy, but a release sends them all for the line at
///           once. Reading first also costs an uncontended acquire a second coherence step.
/// Choose:   light contention, short sections.
#pragma once

#include <locklab/platform.hpp>

namespace locklab {

template <class Platform>
class BasicTtasLock {
public:
    void lock() noexcept {
        for (;;) {
            wait_until_free();
            if (take()) {
                return;
            }
            Platform::pause();
        }
    }

    [[nodiscard]] bool try_lock() noexcept { return looks_free() && take(); }

    void unlock() noexcept { held_.store(0, std::memory_order_release); }

    [[nodiscard]] bool looks_free() const noexcept {
        return held_.load(std::memory_order_relaxed) == 0;
    }

    void wait_until_free() noexcept {
        await<Platform>(held_, until::equals(0U), std::memory_order_relaxed);
    }

private:
    /// The reads are only hints. This acquire pairs with the release in unlock().
    bool take() noexcept { return held_.exchange(1, std::memory_order_acquire) == 0; }

    typename Platform::template Atomic<std::uint32_t> held_{0};
};

using TtasLock = BasicTtasLock<NativePlatform>;

} // namespace locklab
