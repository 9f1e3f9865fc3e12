/// MCS with spin-then-park waiting: a waiter that has spun long enough sleeps on its own node.
/// Described, with its pitfalls, in Dice, "Malthusian Locks", EuroSys 2017.
///
/// Order:    first come, first served.
/// Waiting:  on the waiter's own line for a few microseconds, then asleep in the kernel.
/// Choose:   strict order with more threads than CPUs. The lock idles during each wake-up.
#pragma once

#include <locklab/locks/detail/mcs_queue.hpp>
#include <locklab/standard_lock.hpp>

namespace locklab {

template <class Platform, unsigned Spins = steps_worth_a_sleep>
class BasicMcsParkLock {
    static constexpr std::uint32_t spinning = 0;
    static constexpr std::uint32_t parked = 1;
    static constexpr std::uint32_t granted = 2;

public:
    struct alignas(arch::isolation) Node {
        typename Platform::template Atomic<Node*> next{nullptr};
        typename Platform::template Atomic<std::uint32_t> state{spinning};
    };

    void lock(Node& node) noexcept {
        if (queue_.join(node, [&] { node.state.store(spinning, std::memory_order_relaxed); })) {
            return;
        }
        // The acquire pairs with the exchange in unlock().
        for (unsigned spins = 0; node.state.load(std::memory_order_acquire) != granted;) {
            if (spins++ < Spins) {
                Platform::pause();
                continue;
            }
            // If the grant comes first, this fails and the sleep returns at once.
            std::uint32_t expected = spinning;
            node.state.compare_exchange_strong(expected, parked, std::memory_order_relaxed,
                                               std::memory_order_relaxed);
            Platform::sleep_if(node.state, parked);
        }
    }

    [[nodiscard]] bool try_lock(Node& node) noexcept { return queue_.join_if_empty(node); }

    void unlock(Node& node) noexcept {
        if (Node* next = queue_.leave(node)) {
            auto* state = &next->state;
            if (state->exchange(granted, std::memory_order_release) == parked) {
                Platform::wake_one(state);
            }
        }
    }

private:
    detail::McsQueue<Platform, Node> queue_;
};

using McsParkLock = StandardLock<BasicMcsParkLock<NativePlatform>>;

} // namespace locklab
