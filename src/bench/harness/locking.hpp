/// How a workload takes a lock: inlined for one lock type, or through function pointers.
#pragma once

#include "bench/harness/lock_type.hpp"

#include <locklab/plugin.hpp>

#include <array>
#include <concepts>
#include <new>

namespace locklab {

/// One thread's way to its locks. A thread may hold two at once, each through its own hand.
struct LockAccess {
    static constexpr std::size_t hands = 2;

    LockCalls calls;
    std::array<void*, hands> nodes{};
};

template <class Lock>
LockCalls calls_of() {
    using Calls = UniformCalls<Lock>;
    if constexpr (HasSharedSide<Lock>) {
        return {Calls::lock, Calls::unlock, Calls::lock_shared, Calls::unlock_shared};
    } else {
        return {Calls::lock, Calls::unlock, Calls::lock, Calls::unlock};
    }
}

/// A lock or node whose constructor takes a memory resource gets the one that is placed.
template <class T>
T* construct_placed(void* place, std::pmr::memory_resource& memory) {
    if constexpr (std::constructible_from<T, std::pmr::memory_resource*> &&
                  !std::is_aggregate_v<T>) {
        return new (place) T(&memory);
    } else {
        return new (place) T();
    }
}

template <class Lock>
LockType lock_type_of() {
    LockType type{.size = sizeof(Lock),
                  .alignment = alignof(Lock),
                  .construct = construct_placed<Lock>,
                  .make_node = [](std::pmr::memory_resource&) -> void* { return nullptr; },
                  .calls = calls_of<Lock>()};
    if constexpr (TakesNode<Lock>) {
        using Node = Lock::Node;
        type.make_node = [](std::pmr::memory_resource& memory) -> void* {
            constexpr std::size_t alignment = std::max(alignof(Node), arch::isolation);
            return construct_placed<Node>(memory.allocate(sizeof(Node), alignment), memory);
        };
        if constexpr (requires(Node node) { node.aborted; }) {
            type.transactions = [](const void* node) {
                const auto& counted = *static_cast<const Node*>(node);
                return Transactions{.started = counted.started, .aborted = counted.aborted};
            };
        }
    }
    return type;
}

/// The compiler sees the lock's code and inlines it, as it would in a user's program.
template <class Lock>
class Inlined {
public:
    explicit Inlined(const LockAccess& access)
        : first_(access.nodes[0]), second_(access.nodes[1]) {}

    void acquire(void* lock, std::size_t hand = 0) const {
        UniformCalls<Lock>::lock(lock, node(hand));
    }
    void release(void* lock, std::size_t hand = 0) const {
        UniformCalls<Lock>::unlock(lock, node(hand));
    }

    void acquire_shared(void* lock, std::size_t hand = 0) const {
        if constexpr (HasSharedSide<Lock>) {
            static_cast<Lock*>(lock)->lock_shared();
        } else {
            acquire(lock, hand);
        }
    }

    void release_shared(void* lock, std::size_t hand = 0) const {
        if constexpr (HasSharedSide<Lock>) {
            static_cast<Lock*>(lock)->unlock_shared();
        } else {
            release(lock, hand);
        }
    }

private:
    [[nodiscard]] void* node(std::size_t hand) const { return hand == 0 ? first_ : second_; }

    void* first_;
    void* second_;
};

/// For plugins, and for trials that watch a lock by wrapping its calls.
class Indirect {
public:
    explicit Indirect(const LockAccess& access) : access_(access) {}

    void acquire(void* lock, std::size_t hand = 0) const {
        access_.calls.acquire(lock, access_.nodes[hand]);
    }
    void release(void* lock, std::size_t hand = 0) const {
        access_.calls.release(lock, access_.nodes[hand]);
    }

    void acquire_shared(void* lock, std::size_t hand = 0) const {
        access_.calls.acquire_shared(lock, access_.nodes[hand]);
    }

    void release_shared(void* lock, std::size_t hand = 0) const {
        access_.calls.release_shared(lock, access_.nodes[hand]);
    }

private:
    LockAccess access_;
};

} // namespace locklab
