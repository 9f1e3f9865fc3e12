/// MCS with spin-then-park waiting: a waiter that has spun long enough sleeps on its own node.
/// Described, with its pitfalls, in Dice, "Malthusian Locks", EuroSys 2017.
///
/// Order:    first come, first served.
/// Waiting:  on the waiter's own line for a few microseconds, then asleep in the kernel.
/// Choose:   strict order with more threads than CPUs. The lock idles during each wake-up.
#pragma once

#include <locklab/locks/detail/grant.hpp>
#include <locklab/locks/detail/mcs_queue.hpp>
#include <locklab/standard_lock.hpp>

namespace locklab {

template <class Platform, unsigned Spins = steps_worth_a_sleep>
class BasicMcsParkLock {
public:
    struct alignas(arch::isolation) Node {
        typename Platform::template Atomic<Node*> next{nullptr};
        typename Platform::template Atomic<std::uint32_t> state{detail::grant::spinning};
    };

    void lock(Node& node) noexcept {
        if (!queue_.join(node, [&] {
                node.state.store(detail::grant::spinning, std::memory_order_relaxed);
            })) {
            detail::grant::wait<Platform, Spins>(node.state);
        }
    }

    [[nodiscard]] bool try_lock(Node& node) noexcept { return queue_.join_if_empty(node); }

    void unlock(Node& node) noexcept {
        if (Node* next = queue_.leave(node)) {
            detail::grant::give<Platform>(&next->state);
        }
    }

private:
    detail::McsQueue<Platform, Node> queue_;
};

using McsParkLock = StandardLock<BasicMcsParkLock<NativePlatform>>;

} // namespace locklab
