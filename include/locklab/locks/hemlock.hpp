/// Hemlock: a queue lock that needs one word for each thread, however many locks that thread holds.
/// Dice and Kogan, SPAA 2021, with their coherence-traffic optimisation.
///
/// To hand over, the holder writes the lock's address into its own mailbox, and waits until the
/// successor has taken it out.
///
/// Order:    first come, first served.
/// Waiting:  on the mailbox of the thread ahead.
/// Choose:   MCS-like scaling with one word a lock and no nodes to manage.
#pragma once

#include <locklab/locks/detail/all_modules.hpp>
#include <locklab/platform.hpp>

namespace locklab {

template <class Platform>
class BasicHemlock {
public:
    /// One thread may use one node for any number of locks at once.
    struct alignas(arch::isolation) Node {
        typename Platform::template Atomic<std::uintptr_t> mailbox{0};
    };

    void lock(Node& node) noexcept {
        // Acquire: pairs with an unlock() that found no successor. Release: publishes the node.
        Node* ahead = tail_.exchange(&node, std::memory_order_acq_rel);
        if (ahead == nullptr) [[likely]] {
            return;
        }
        // Polling by CAS keeps the line writable, so taking the grant costs no further miss.
        // Acquire: pairs with the grant. Release: the node's owner may then destroy it.
        for (std::uintptr_t seen = grant(); !ahead->mailbox.compare_exchange_strong(
                 seen, 0, std::memory_order_acq_rel, std::memory_order_relaxed);
             seen = grant()) {
            Platform::pause();
        }
    }

    [[nodiscard]] bool try_lock(Node& node) noexcept {
        Node* empty = nullptr;
        return tail_.compare_exchange_strong(empty, &node, std::memory_order_acq_rel,
                                             std::memory_order_relaxed);
    }

    void unlock(Node& node) noexcept {
        Node* last = &node;
        if (tail_.compare_exchange_strong(last, nullptr, std::memory_order_release,
                                          std::memory_order_relaxed)) [[likely]] {
            return;
        }
        node.mailbox.store(grant(), std::memory_order_release);
        while (node.mailbox.fetch_add(0, std::memory_order_acquire) != 0) {
            Platform::pause();
        }
    }

    void lock() noexcept { lock(own_node()); }
    [[nodiscard]] bool try_lock() noexcept { return try_lock(own_node()); }
    void unlock() noexcept { unlock(own_node()); }

private:
    static Node& own_node() noexcept {
        return detail::one_per_thread<Platform, Node, detail::SharedState::hemlock_node>();
    }

    [[nodiscard]] std::uintptr_t grant() const noexcept {
        return reinterpret_cast<std::uintptr_t>(this);
    }

    typename Platform::template Atomic<Node*> tail_{nullptr};
};

using Hemlock = BasicHemlock<NativePlatform>;

} // namespace locklab
