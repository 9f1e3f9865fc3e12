/// MCS lock: waiters form a linked list, and each spins on a flag in its own node.
/// Mellor-Crummey and Scott, ACM TOCS 1991.
///
///     holder -> waiter -> waiter <- tail
///
/// Order:    first come, first served.
/// Waiting:  on the waiter's own line, so a hand-over costs the same however many wait.
/// Choose:   many cores, heavy contention. Collapses when a waiter is preempted.
#pragma once

#include <locklab/platform.hpp>
#include <locklab/standard_lock.hpp>

namespace locklab {

template <class Platform>
class BasicMcsLock {
public:
    struct alignas(arch::isolation) Node {
        typename Platform::template Atomic<Node*> next{nullptr};
        typename Platform::template Atomic<std::uint32_t> waiting{0};
    };

    void lock(Node& node) noexcept {
        // `waiting` is set early, so that linking in is the only store after the exchange.
        node.waiting.store(1, std::memory_order_relaxed);
        node.next.store(nullptr, std::memory_order_relaxed);
        // Acquire: pairs with the release in unlock() that emptied the queue.
        // Release: our successor's write to `next` must come after the one above.
        Node* ahead = tail_.exchange(&node, std::memory_order_acq_rel);
        if (ahead == nullptr) [[likely]] {
            return;
        }
        ahead->next.store(&node, std::memory_order_release);
        // The acquire pairs with the hand-over in unlock().
        await<Platform>(node.waiting, until::equals(0U), std::memory_order_acquire);
    }

    [[nodiscard]] bool try_lock(Node& node) noexcept {
        node.next.store(nullptr, std::memory_order_relaxed);
        Node* empty = nullptr;
        return tail_.compare_exchange_strong(empty, &node, std::memory_order_acq_rel,
                                             std::memory_order_relaxed);
    }

    void unlock(Node& node) noexcept {
        // The acquires on `next` put the successor's `waiting = 1` before our `waiting = 0`.
        Node* next = node.next.load(std::memory_order_acquire);
        if (next == nullptr) {
            Node* last = &node;
            if (tail_.compare_exchange_strong(last, nullptr, std::memory_order_release,
                                              std::memory_order_relaxed)) {
                return;
            }
            // A successor has swapped the tail and is about to link itself in.
            next =
                await<Platform>(node.next, until::differs_from(nullptr), std::memory_order_acquire);
        }
        next->waiting.store(0, std::memory_order_release);
    }

private:
    typename Platform::template Atomic<Node*> tail_{nullptr};
};

using McsLock = StandardLock<BasicMcsLock<NativePlatform>>;

} // namespace locklab
