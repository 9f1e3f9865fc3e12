/// Fissile lock: a test-and-set word, with a CNA queue for those who fail to get it.
/// Dice and Kogan, "Fissile Locks", NETYS 2020.
///
///     arrival --one try--> [word] <--spins-- head of the queue <- waiter <- waiter
///
/// Order:    arrivals may pass the queue, until its head has looked Grace times. The next release
///           then goes to the head. Within the queue, as cna.
/// Waiting:  the head reads the word, and the rest their own lines.
/// Choose:   test-and-set's cost when it is quiet, and cna's scaling when it is not.
#pragma once

#include <locklab/locks/cna.hpp>

namespace locklab {

template <class Platform, unsigned Grace = 50>
class BasicFissileLock {
public:
    void lock() noexcept {
        if (!try_lock()) [[unlikely]] {
            wait_in_queue();
        }
    }

    /// Every acquire pairs with the release in unlock().
    [[nodiscard]] bool try_lock() noexcept {
        std::uint32_t expected = unlocked;
        return word_.compare_exchange_strong(expected, locked, std::memory_order_acquire,
                                             std::memory_order_relaxed);
    }

    void unlock() noexcept {
        word_.store(release_as_.load(std::memory_order_relaxed), std::memory_order_release);
    }

private:
    static constexpr std::uint32_t unlocked = 0;
    static constexpr std::uint32_t locked = 1;
    static constexpr std::uint32_t kept_for_head = 2;

    /// The queue is left before the section begins, so its node can lie on the stack.
    [[gnu::noinline]] void wait_in_queue() noexcept {
        typename BasicCnaLock<Platform>::Node node;
        queue_.lock(node);
        if (!try_patiently()) {
            release_as_.store(kept_for_head, std::memory_order_relaxed);
            while (word_.exchange(locked, std::memory_order_acquire) == locked) {
                await<Platform>(word_, until::differs_from(locked), std::memory_order_relaxed);
            }
            release_as_.store(unlocked, std::memory_order_relaxed);
        }
        queue_.unlock(node);
    }

    bool try_patiently() noexcept {
        for (unsigned look = 0; look < Grace; ++look) {
            if (word_.load(std::memory_order_relaxed) == unlocked && try_lock()) {
                return true;
            }
            Platform::back_off(1);
        }
        return false;
    }

    typename Platform::template Atomic<std::uint32_t> word_{unlocked};
    typename Platform::template Atomic<std::uint32_t> release_as_{unlocked};
    BasicCnaLock<Platform> queue_;
};

using FissileLock = BasicFissileLock<NativePlatform>;

} // namespace locklab
