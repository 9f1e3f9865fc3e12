/// How a workload takes a lock: inlined for one lock type, or through function pointers.
#pragma once

#include "bench/harness/lock_type.hpp"

#include <locklab/plugin.hpp>

#include <array>
#include <concepts>
#include <new>
#include <type_traits>

namespace locklab {

/// The calls and nodes with which one thread takes locks. It may hold two at once, one in each
/// "hand": a hand is the index of the node that the acquisition uses.
struct LockAccess {
    static constexpr std::size_t hands = 2;

    LockCalls calls;
    std::array<void*, hands> nodes{};
};

/// A delegation lock takes the critical section itself, and may run it on another thread. Its
/// execute(section), or execute(node, section), returns once the section has run and its writes are
/// visible to the caller.
template <class Lock>
concept Delegates = requires(Lock& lock, void (*section)()) { lock.execute(section); } ||
                    requires(Lock& lock, typename Lock::Node& node, void (*section)()) {
                        lock.execute(node, section);
                    };

template <class Lock, class Section>
void execute_under(void* lock, [[maybe_unused]] void* node, Section& section) {
    if constexpr (TakesNode<Lock>) {
        static_cast<Lock*>(lock)->execute(*static_cast<Lock::Node*>(node), section);
    } else {
        static_cast<Lock*>(lock)->execute(section);
    }
}

template <class Lock>
LockCalls calls_of() {
    using Calls = UniformCalls<Lock>;
    if constexpr (Delegates<Lock>) {
        return {Calls::lock, Calls::unlock, Calls::lock, Calls::unlock,
                [](void* lock, void* node, SectionCall section) {
                    execute_under<Lock>(lock, node, section);
                }};
    } else if constexpr (HasSharedSide<Lock>) {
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
            UniformCalls<Lock>::lock_shared(lock, node(hand));
        } else {
            acquire(lock, hand);
        }
    }

    void release_shared(void* lock, std::size_t hand = 0) const {
        if constexpr (HasSharedSide<Lock>) {
            UniformCalls<Lock>::unlock_shared(lock, node(hand));
        } else {
            release(lock, hand);
        }
    }

    template <class Section>
        requires Delegates<Lock>
    void delegate(void* lock, Section& section, bool /*only_reads*/ = false) const {
        execute_under<Lock>(lock, first_, section);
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

protected:
    [[nodiscard]] const LockAccess& access() const { return access_; }

private:
    LockAccess access_;
};

/// As Indirect, for a delegation lock.
class IndirectDelegating : public Indirect {
public:
    using Indirect::Indirect;

    template <class Section>
    void delegate(void* lock, Section& section, bool only_reads = false) const {
        access().calls.delegate_for(only_reads)(lock, access().nodes[0], SectionCall::to(section));
    }
};

namespace detail {

template <class Locking, class Section>
auto run_delegated(const Locking& locking, void* lock, Section& section, bool only_reads) {
    if constexpr (std::is_void_v<decltype(section())>) {
        locking.delegate(lock, section, only_reads);
    } else {
        decltype(section()) outcome{};
        auto keep_outcome = [&] { outcome = section(); };
        locking.delegate(lock, keep_outcome, only_reads);
        return outcome;
    }
}

template <class Section, class Release>
auto run_then(Section& section, Release release) {
    if constexpr (std::is_void_v<decltype(section())>) {
        section();
        release();
    } else {
        const auto outcome = section();
        release();
        return outcome;
    }
}

} // namespace detail

/// Runs `section` under one lock, and returns its result. It may run on another thread, so it must
/// not use thread-local state. A workload that holds two locks calls acquire() and release().
template <class Locking, class Section>
auto run_locked(const Locking& locking, void* lock, Section section) {
    if constexpr (requires { locking.delegate(lock, section); }) {
        return detail::run_delegated(locking, lock, section, false);
    } else {
        locking.acquire(lock);
        return detail::run_then(section, [&] { locking.release(lock); });
    }
}

/// As run_locked(), for a section that only reads.
template <class Locking, class Section>
auto run_locked_shared(const Locking& locking, void* lock, Section section) {
    if constexpr (requires { locking.delegate(lock, section); }) {
        return detail::run_delegated(locking, lock, section, true);
    } else {
        locking.acquire_shared(lock);
        return detail::run_then(section, [&] { locking.release_shared(lock); });
    }
}

} // namespace locklab
