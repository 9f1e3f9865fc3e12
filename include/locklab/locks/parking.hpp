/// A mutex in one byte, whose waiters sleep in a table that all locks share.
/// After WebKit's WTF::Lock (Pizlo, "Locking in WebKit", 2016) and Rust's parking_lot. Their tables
/// grow with the threads, and this one has a fixed size.
///
/// Order:    none, but about every 0.5 ms an unlock hands the lock to the longest sleeper.
/// Waiting:  spins and yields ten times, unless others already sleep; then asleep in the kernel.
/// Choose:   a lock in each of very many small objects.
#pragma once

#include <locklab/locks/detail/parking_lot.hpp>

namespace locklab {

template <class Platform, std::size_t Buckets = 1024, unsigned Spins = 10>
class BasicParkingLock {
public:
    void lock() noexcept {
        if (!change(0, locked, std::memory_order_acquire)) [[unlikely]] {
            wait();
        }
    }

    /// Every acquire pairs with the releases in unlock() and unlock_and_unpark().
    [[nodiscard]] bool try_lock() noexcept {
        for (std::uint8_t state = state_.load(std::memory_order_relaxed); (state & locked) == 0;) {
            if (state_.compare_exchange_weak(state, state | locked, std::memory_order_acquire,
                                             std::memory_order_relaxed)) {
                return true;
            }
        }
        return false;
    }

    void unlock() noexcept {
        if (!change(locked, 0, std::memory_order_release)) [[unlikely]] {
            unlock_and_unpark();
        }
    }

private:
    using Lot = detail::ParkingLot<Platform, Buckets>;

    static constexpr std::uint8_t locked = 1;
    static constexpr std::uint8_t has_parked = 2;
    static constexpr std::uint8_t both = locked | has_parked;

    bool change(std::uint8_t from, std::uint8_t to, std::memory_order order) noexcept {
        return state_.compare_exchange_strong(from, to, order, std::memory_order_relaxed);
    }

    [[gnu::noinline]] void wait() noexcept {
        constexpr unsigned spins_before_yielding = 3;
        const auto is_still_held = [this] {
            return state_.load(std::memory_order_relaxed) == both;
        };
        for (unsigned spins = 0; !try_lock();) {
            const std::uint8_t state = state_.load(std::memory_order_relaxed);
            if ((state & has_parked) == 0 && spins < Spins) {
                ++spins <= spins_before_yielding ? Platform::back_off(1U << spins)
                                                 : yield<Platform>();
            } else if (state == both || change(locked, both, std::memory_order_relaxed)) {
                if (Lot::instance().park(this, is_still_held) == Lot::handed_over) {
                    return;
                }
                spins = 0;
            }
        }
    }

    [[gnu::noinline]] void unlock_and_unpark() noexcept {
        Lot::instance().unpark_one(this, [this](const auto& unparking) {
            state_.store(static_cast<std::uint8_t>((unparking.is_time_to_be_fair ? locked : 0) |
                                                   (unparking.has_more ? has_parked : 0)),
                         std::memory_order_release);
        });
    }

    typename Platform::template Atomic<std::uint8_t> state_{0};
};

using ParkingLock = BasicParkingLock<NativePlatform>;

} // namespace locklab
