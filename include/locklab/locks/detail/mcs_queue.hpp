/// The queue of mcs.hpp without its way of waiting, for the locks that wait differently.
#pragma once

#include <locklab/platform.hpp>

namespace locklab::detail {

/// `Node` has an atomic `next`. The memory orders are explained in mcs.hpp.
template <class Platform, class Node>
class McsQueue {
public:
    /// Returns true if the queue was empty. Otherwise calls `prepare()`, whose writes the thread
    /// ahead will see, and links in behind that thread.
    template <class Prepare>
    bool join(Node& node, Prepare prepare) noexcept {
        node.next.store(nullptr, std::memory_order_relaxed);
        Node* ahead = tail_.exchange(&node, std::memory_order_acq_rel);
        if (ahead == nullptr) [[likely]] {
            return true;
        }
        prepare();
        ahead->next.store(&node, std::memory_order_release);
        return false;
    }

    bool join_if_empty(Node& node) noexcept {
        node.next.store(nullptr, std::memory_order_relaxed);
        Node* empty = nullptr;
        return tail_.compare_exchange_strong(empty, &node, std::memory_order_acq_rel,
                                             std::memory_order_relaxed);
    }

    /// Returns the successor. If there is none, makes `new_tail` the tail and returns null.
    Node* leave(Node& node, Node* new_tail = nullptr) noexcept {
        Node* next = node.next.load(std::memory_order_acquire);
        Node* last = &node;
        if (next != nullptr ||
            tail_.compare_exchange_strong(last, new_tail, std::memory_order_release,
                                          std::memory_order_relaxed)) {
            return next;
        }
        return await<Platform>(node.next, until::differs_from(nullptr), std::memory_order_acquire);
    }

private:
    typename Platform::template Atomic<Node*> tail_{nullptr};
};

} // namespace locklab::detail
