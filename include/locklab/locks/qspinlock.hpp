/// The Linux kernel's queued spinlock (Long and Zijlstra, 2015): a test-and-set lock, a place for
/// one waiter, and an MCS queue for the rest. Linux packs a CPU number into a 32-bit word; user
/// space has no such number, so the tail here is a pointer.
///
///     | tail: a Node's address | pending | locked byte |
///      63                     9     8     7           0
///
/// Order:    first come, first served, from the moment a thread is pending or queued.
/// Waiting:  the pending thread and the queue's head read the word; the rest, their own lines.
/// Choose:   a general spinlock: as cheap as tas when idle, and a node only while waiting.
#pragma once

#include <locklab/platform.hpp>

namespace locklab {

template <class Platform>
class BasicQspinlock {
    static constexpr std::uintptr_t locked = 1;
    static constexpr std::uintptr_t pending = 1U << 8U;
    static constexpr std::uintptr_t flags = (2 * pending) - 1;

public:
    struct alignas(flags + 1) Node {
        typename Platform::template Atomic<Node*> next{nullptr};
        typename Platform::template Atomic<std::uint32_t> at_head{0};
    };

    /// `node` is free again on return.
    void lock(Node& node) noexcept {
        if (!try_lock() && !wait_as_pending()) [[unlikely]] {
            wait_in_queue(node);
        }
    }

    void lock() noexcept {
        if (!try_lock() && !wait_as_pending()) [[unlikely]] {
            wait_on_own_stack();
        }
    }

    /// Every acquire of the word pairs with the release in unlock().
    [[nodiscard]] bool try_lock() noexcept {
        std::uintptr_t idle = 0;
        return word_.compare_exchange_strong(idle, locked, std::memory_order_acquire,
                                             std::memory_order_relaxed);
    }

    void unlock() noexcept { Platform::release_low_byte(word_); }

    [[nodiscard]] bool try_lock(Node& /*node*/) noexcept { return try_lock(); }
    void unlock(Node& /*node*/) noexcept { unlock(); }

private:
    /// Returns false, without the lock, if someone else is already waiting.
    bool wait_as_pending() noexcept {
        std::uintptr_t seen = word_.load(std::memory_order_relaxed);
        if (seen == pending) { // The pending thread is just taking over; its place will be free.
            Platform::pause();
            seen = word_.load(std::memory_order_relaxed);
        }
        if (seen > locked) {
            return false;
        }
        seen = word_.fetch_or(pending, std::memory_order_relaxed);
        if (seen > locked) {
            if ((seen & pending) == 0) {
                word_.fetch_and(~pending, std::memory_order_relaxed);
            }
            return false;
        }
        wait_until_clear(locked);
        word_.fetch_sub(pending - locked, std::memory_order_relaxed);
        return true;
    }

    [[gnu::noinline]] void wait_on_own_stack() noexcept {
        Node node;
        wait_in_queue(node);
    }

    void wait_in_queue(Node& node) noexcept {
        node.next.store(nullptr, std::memory_order_relaxed);
        node.at_head.store(0, std::memory_order_relaxed);
        const auto mine = reinterpret_cast<std::uintptr_t>(&node);
        // Publishes the stores above, and sees the same stores of the thread ahead.
        std::uintptr_t seen = word_.load(std::memory_order_relaxed);
        while (!word_.compare_exchange_weak(seen, (seen & flags) | mine, std::memory_order_acq_rel,
                                            std::memory_order_relaxed)) {
        }
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the word packs a pointer with the flags.
        if (auto* ahead = reinterpret_cast<Node*>(seen & ~flags)) {
            ahead->next.store(&node, std::memory_order_release);
            await<Platform>(node.at_head, until::differs_from(0U), std::memory_order_acquire);
        }

        // While there is a tail, only the head may take the lock.
        seen = wait_until_clear(locked | pending);
        if (seen == mine && word_.compare_exchange_strong(seen, locked, std::memory_order_relaxed,
                                                          std::memory_order_relaxed)) {
            return;
        }
        word_.fetch_or(locked, std::memory_order_relaxed);
        // The word changed because a thread has queued behind us, or is about to.
        Node* next =
            await<Platform>(node.next, until::differs_from(nullptr), std::memory_order_acquire);
        // Release: the new head must see the locked byte that we set.
        next->at_head.store(1, std::memory_order_release);
    }

    std::uintptr_t wait_until_clear(std::uintptr_t bits) noexcept {
        return await<Platform>(word_, until::clear_of(bits), std::memory_order_acquire);
    }

    typename Platform::template Atomic<std::uintptr_t> word_{0};
};

using Qspinlock = BasicQspinlock<NativePlatform>;

} // namespace locklab
