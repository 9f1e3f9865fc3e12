/// TWA: a ticket lock whose distant waiters watch a waiting array that all locks share.
/// Dice and Kogan, Euro-Par 2019.
///
/// Order:    first come, first served.
/// Waiting:  only the next in line reads the lock. The others each read a hashed slot, which is
///           bumped when they become next.
/// Choose:   a ticket lock's size with a queue lock's scaling.
#pragma once

#include <locklab/locks/detail/all_modules.hpp>
#include <locklab/platform.hpp>

#include <array>

namespace locklab {

template <class Platform, class Ticket = std::uint32_t, std::size_t Slots = 4096>
class BasicTwaLock {
public:
    void lock() noexcept {
        const Ticket mine = next_.fetch_add(1, std::memory_order_relaxed);
        // Only the next in line stays on the lock. The acquire pairs with unlock().
        const auto is_not_next = until::differs_from(static_cast<Ticket>(mine - 1));
        while (await<Platform>(serving_, is_not_next, std::memory_order_acquire) != mine) {
            wait_for_notice(mine);
        }
    }

    [[nodiscard]] bool try_lock() noexcept {
        Ticket served = serving_.load(std::memory_order_acquire);
        return next_.compare_exchange_strong(served, static_cast<Ticket>(served + 1),
                                             std::memory_order_relaxed, std::memory_order_relaxed);
    }

    void unlock() noexcept {
        const auto served = static_cast<Ticket>(serving_.load(std::memory_order_relaxed) + 1);
        auto& notices = slot_of(static_cast<Ticket>(served + 1));
        serving_.store(served, std::memory_order_release);
        // Slots are shared, hence an atomic increment. Whoever sees it also sees the store
        // above.
        notices.fetch_add(1, std::memory_order_release);
    }

private:
    struct WaitingArray {
        struct Slot {
            typename Platform::template Atomic<std::uint64_t> notices{0};
        };
        alignas(arch::isolation) std::array<Slot, Slots> slots;
    };

    /// The acquire pairs with the store in unlock().
    Ticket ahead_of(Ticket mine) noexcept {
        return static_cast<Ticket>(mine - serving_.load(std::memory_order_acquire));
    }

    /// Checks the lock after reading the slot: the notice may have come just before.
    void wait_for_notice(Ticket mine) noexcept {
        auto& notices = slot_of(mine);
        const std::uint64_t seen = notices.load(std::memory_order_acquire);
        if (ahead_of(mine) > 1) {
            await<Platform>(notices, until::differs_from(seen), std::memory_order_acquire);
        }
    }

    /// 127 slots is nearly eight 128-byte lines, so neighbours in the queue are well apart.
    auto& slot_of(Ticket ticket) noexcept {
        const std::size_t hash = (ticket * std::size_t{127}) ^ Platform::identity_of(this);
        return detail::one_per_process<Platform, WaitingArray, detail::SharedState::twa_array>()
            .slots[hash % Slots]
            .notices;
    }

    typename Platform::template Atomic<Ticket> next_{0};
    typename Platform::template Atomic<Ticket> serving_{0};
};

using TwaLock = BasicTwaLock<NativePlatform>;

} // namespace locklab
