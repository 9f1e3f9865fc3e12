/// Phase-fair reader-writer lock: one writer, then all the readers that came meanwhile, and so on.
/// PF-T of Brandenburg and Anderson, ECRTS 2009.
///
///     entered: | readers that have arrived | writer present | writer's phase |
///     left:    | readers that have left    |       0        |       0        |
///
/// Order:    writers first come, first served. A reader waits for one writer at most.
/// Waiting:  on one line.
/// Choose:   when neither readers nor writers may starve.
#pragma once

#include <locklab/locks/ticket.hpp>

namespace locklab {

template <class Platform, class Counter = std::uint32_t>
class BasicRwPhaseFairLock {
public:
    void lock() noexcept {
        writers_.lock();
        // The last writer may be between the two steps of its unlock().
        await<Platform>(entered_, until::clear_of(mark_bits), std::memory_order_acquire);
        const Counter readers = entered_.fetch_add(next_mark(), std::memory_order_relaxed);
        // The acquire pairs with the release in unlock_shared().
        await<Platform>(left_, until::equals(readers), std::memory_order_acquire);
    }

    [[nodiscard]] bool try_lock() noexcept {
        if (!writers_.try_lock()) {
            return false;
        }
        Counter readers = left_.load(std::memory_order_acquire);
        if (!entered_.compare_exchange_strong(readers, static_cast<Counter>(readers + next_mark()),
                                              std::memory_order_acquire,
                                              std::memory_order_relaxed)) {
            writers_.unlock();
            return false;
        }
        return true;
    }

    void unlock() noexcept {
        const Counter mark = next_mark();
        phase_ = static_cast<Counter>(phase_ ^ 1U);
        writers_.unlock();
        // Last, since it lets readers in, and the next holder may destroy the lock.
        entered_.fetch_sub(mark, std::memory_order_release);
    }

    /// Both acquires pair with the release in unlock(). The next writer's mark differs in its
    /// phase, so a reader cannot miss the gap between two writers.
    void lock_shared() noexcept {
        const Counter mark = entered_.fetch_add(reader, std::memory_order_acquire) & mark_bits;
        if (mark != 0) {
            const auto writer_left = [mark](Counter seen) { return (seen & mark_bits) != mark; };
            await<Platform>(entered_, writer_left, std::memory_order_acquire);
        }
    }

    [[nodiscard]] bool try_lock_shared() noexcept {
        // Another reader's arrival is no reason to fail.
        for (Counter seen = entered_.load(std::memory_order_relaxed); (seen & mark_bits) == 0;) {
            if (entered_.compare_exchange_weak(seen, static_cast<Counter>(seen + reader),
                                               std::memory_order_acquire,
                                               std::memory_order_relaxed)) {
                return true;
            }
        }
        return false;
    }

    void unlock_shared() noexcept { left_.fetch_add(reader, std::memory_order_release); }

private:
    static constexpr Counter present = 2;
    static constexpr Counter mark_bits = 3;
    static constexpr Counter reader = 4;

    Counter next_mark() noexcept { return static_cast<Counter>(present | phase_); }

    typename Platform::template Atomic<Counter> entered_{0};
    typename Platform::template Atomic<Counter> left_{0};
    BasicTicketLock<Platform, Counter> writers_;
    /// Under `writers_`. Not the ticket's low bit, as in the paper: a failed try uses up a ticket.
    typename Platform::template Plain<Counter> phase_{0};
};

using RwPhaseFairLock = BasicRwPhaseFairLock<NativePlatform>;

} // namespace locklab
