/// Reader-writer spinlock in one word: a count of readers, and a bit for the writer.
/// After the simple lock of Mellor-Crummey and Scott, PPoPP 1991, but preferring writers.
///
///     | readers | writer |
///      31      1    0
///
/// Order:    none. A writer shuts out new readers at once, so steady writing starves them.
/// Waiting:  on one line, which every reader also writes twice.
/// Choose:   long reads and rare writes. Short reads gain nothing from sharing.
#pragma once

#include <locklab/platform.hpp>

namespace locklab {

/// Every acquire pairs with the releases of both unlock() and unlock_shared().
template <class Platform>
class BasicRwSpinLock {
public:
    void lock() noexcept {
        if (try_lock()) [[likely]] {
            return;
        }
        while ((word_.fetch_or(writer, std::memory_order_relaxed) & writer) != 0) {
            wait_for_writer();
        }
        await<Platform>(word_, until::equals(writer), std::memory_order_acquire);
    }

    [[nodiscard]] bool try_lock() noexcept {
        std::uint32_t idle = 0;
        return word_.compare_exchange_strong(idle, writer, std::memory_order_acquire,
                                             std::memory_order_relaxed);
    }

    /// Not a store: a reader may have counted itself in, and be about to back out.
    void unlock() noexcept { word_.fetch_sub(writer, std::memory_order_release); }

    void lock_shared() noexcept {
        while (!try_lock_shared()) {
            wait_for_writer();
        }
    }

    [[nodiscard]] bool try_lock_shared() noexcept {
        if ((word_.fetch_add(reader, std::memory_order_acquire) & writer) == 0) [[likely]] {
            return true;
        }
        word_.fetch_sub(reader, std::memory_order_relaxed);
        return false;
    }

    void unlock_shared() noexcept { word_.fetch_sub(reader, std::memory_order_release); }

private:
    static constexpr std::uint32_t writer = 1;
    static constexpr std::uint32_t reader = 2;

    void wait_for_writer() noexcept {
        await<Platform>(word_, until::clear_of(writer), std::memory_order_relaxed);
    }

    typename Platform::template Atomic<std::uint32_t> word_{0};
};

using RwSpinLock = BasicRwSpinLock<NativePlatform>;

} // namespace locklab
