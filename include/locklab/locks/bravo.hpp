/// BRAVO: readers sign in to a table that all locks share, and leave the lock's line alone.
/// Dice and Kogan, "BRAVO: Biased Locking for Reader-Writer Locks", USENIX ATC 2019, over rw-spin.
/// The paper's reader remembers its slot. Here it clears the slot if that names this lock, and
/// otherwise leaves rw-spin: two readers that share a slot may swap holds, which no writer can
/// tell.
///
/// Order:    as rw-spin. A writer ends the bias and waits for the table's readers. The bias stays
///           off for nine times as long as that took, so it slows writers by a tenth at most.
/// Waiting:  spins on one line.
/// Choose:   short reads from many threads, and rare writes. A reader unlocks on its own thread.
#pragma once

#include <locklab/locks/detail/all_modules.hpp>
#include <locklab/locks/rw_spin.hpp>

#include <array>

namespace locklab {

namespace detail {

template <class Platform, std::size_t Slots>
struct BravoTable {
    struct Slot {
        typename Platform::template Atomic<void*> lock{nullptr};
    };
    alignas(arch::isolation) std::array<Slot, Slots> slots;
};

} // namespace detail

/// A reader writes its slot and reads the bias, and a writer does the reverse. All four are
/// sequentially consistent, so one of them sees the other.
template <class Platform, std::size_t Slots = 4096>
class BasicBravoLock {
public:
    void lock() noexcept {
        lock_.lock();
        if (is_biased_.load(std::memory_order_relaxed) != 0) [[unlikely]] {
            revoke_bias(true);
        }
    }

    [[nodiscard]] bool try_lock() noexcept {
        if (!lock_.try_lock()) {
            return false;
        }
        if (is_biased_.load(std::memory_order_relaxed) == 0 || revoke_bias(false)) {
            return true;
        }
        lock_.unlock();
        return false;
    }

    void unlock() noexcept { lock_.unlock(); }

    void lock_shared() noexcept {
        if (!sign_in()) {
            lock_.lock_shared();
            consider_bias();
        }
    }

    [[nodiscard]] bool try_lock_shared() noexcept {
        if (sign_in()) {
            return true;
        }
        const bool is_taken = lock_.try_lock_shared();
        if (is_taken) {
            consider_bias();
        }
        return is_taken;
    }

    void unlock_shared() noexcept {
        if (!sign_out()) {
            lock_.unlock_shared();
        }
    }

private:
    static constexpr std::uint64_t inhibition = 9;

    static auto& slots() noexcept {
        return detail::one_per_process<Platform, detail::BravoTable<Platform, Slots>,
                                       detail::SharedState::bravo_readers>()
            .slots;
    }

    auto& own_slot() noexcept {
        constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
        std::uint64_t hash =
            (thread_identity<Platform>() + Platform::identity_of(this)) * golden_ratio;
        hash = (hash ^ (hash >> 32U)) * golden_ratio;
        return slots()[(hash >> 32U) % Slots].lock;
    }

    /// A reader that cannot back out has been left another's hold on rw-spin.
    bool sign_in() noexcept {
        void* empty = nullptr;
        return is_biased_.load(std::memory_order_relaxed) != 0 &&
               own_slot().compare_exchange_strong(empty, this, std::memory_order_seq_cst,
                                                  std::memory_order_relaxed) &&
               (is_biased_.load(std::memory_order_seq_cst) != 0 || !sign_out());
    }

    bool sign_out() noexcept {
        void* ours = this;
        return own_slot().compare_exchange_strong(ours, nullptr, std::memory_order_acq_rel,
                                                  std::memory_order_acquire);
    }

    /// The store passes the last writer's section on to readers that never touch rw-spin.
    void consider_bias() noexcept {
        if (is_biased_.load(std::memory_order_relaxed) == 0 &&
            now_ns<Platform>() >= inhibited_until_ns_.load(std::memory_order_relaxed)) {
            is_biased_.store(1, std::memory_order_seq_cst);
        }
    }

    /// Fails, and keeps the bias, if there is a reader and it may not wait.
    [[gnu::noinline]] bool revoke_bias(bool may_wait) noexcept {
        const std::uint64_t began_ns = now_ns<Platform>();
        is_biased_.store(0, std::memory_order_seq_cst);
        void* const ours = this;
        for (auto& slot : slots()) {
            if (slot.lock.load(std::memory_order_seq_cst) != ours) {
                continue;
            }
            if (!may_wait) {
                is_biased_.store(1, std::memory_order_seq_cst);
                return false;
            }
            await<Platform>(slot.lock, until::differs_from(ours), std::memory_order_acquire);
        }
        const std::uint64_t ended_ns = now_ns<Platform>();
        inhibited_until_ns_.store(ended_ns + (inhibition * (ended_ns - began_ns)),
                                  std::memory_order_relaxed);
        return true;
    }

    BasicRwSpinLock<Platform> lock_;
    typename Platform::template Atomic<std::uint32_t> is_biased_{0};
    typename Platform::template Atomic<std::uint64_t> inhibited_until_ns_{0};
};

using BravoLock = BasicBravoLock<NativePlatform>;

} // namespace locklab
