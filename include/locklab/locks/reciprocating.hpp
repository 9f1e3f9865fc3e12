/// Reciprocating lock: arrivals push onto a stack, and the holder detaches the whole stack as the
/// next batch to be served. Dice and Kogan, PPoPP 2025.
///
///     arrivals: null (free), `this` (held, nobody has arrived), or the newest arrival's node
///
/// A node knows only the one pushed before it. The bottom of a batch may point at a node that has
/// already left, so that node's address travels with the lock as the batch's end marker.
///
/// Order:    last come, first served within a batch; batches in order. A thread that arrives
///           after a waiter overtakes it once at most.
/// Waiting:  on the waiter's own line. Neither lock() nor unlock() ever waits for a link.
/// Choose:   heavy contention, where a bound on overtaking is fair enough.
#pragma once

#include <locklab/platform.hpp>
#include <locklab/standard_lock.hpp>

namespace locklab {

template <class Platform>
class BasicReciprocatingLock {
public:
    struct alignas(arch::isolation) Node {
        /// Null until the lock arrives, and then the batch's end marker.
        typename Platform::template Atomic<void*> gate{nullptr};
        // Only the owner uses these.
        void* successor = nullptr;
        void* end = nullptr;
    };

    void lock(Node& node) noexcept {
        start(node);
        // Acquire: pairs with an unlock() that freed the lock, or with the push before ours.
        // Release: whoever opens our gate does so after start() closed it.
        void* below = arrivals_.exchange(&node, std::memory_order_acq_rel);
        if (below == nullptr) [[likely]] {
            return;
        }
        void* end =
            await<Platform>(node.gate, until::differs_from(nullptr), std::memory_order_acquire);
        const bool last_of_batch = below == end;
        node.successor = last_of_batch ? nullptr : below;
        node.end = last_of_batch ? this : end;
    }

    [[nodiscard]] bool try_lock(Node& node) noexcept {
        start(node);
        void* free = nullptr;
        return arrivals_.compare_exchange_strong(free, &node, std::memory_order_acquire,
                                                 std::memory_order_relaxed);
    }

    void unlock(Node& node) noexcept {
        void* next = node.successor;
        if (next == nullptr) {
            void* no_arrivals = node.end;
            if (arrivals_.compare_exchange_strong(no_arrivals, nullptr, std::memory_order_release,
                                                  std::memory_order_relaxed)) {
                return;
            }
            next = arrivals_.exchange(this, std::memory_order_acquire);
        }
        static_cast<Node*>(next)->gate.store(node.end, std::memory_order_release);
    }

private:
    static void start(Node& node) noexcept {
        node.gate.store(nullptr, std::memory_order_relaxed);
        node.successor = nullptr;
        node.end = &node;
    }

    typename Platform::template Atomic<void*> arrivals_{nullptr};
};

using ReciprocatingLock = StandardLock<BasicReciprocatingLock<NativePlatform>>;

} // namespace locklab
