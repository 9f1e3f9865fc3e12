/// Lets glibc's condition variables wait with a lock that glibc does not know, as
/// std::condition_variable_any does. Clocks, cancellation and destruction stay glibc's own.
#pragma once

#include <atomic>
#include <cstdint>

namespace locklab::swapping {

/// A waiter takes `guard`, a mutex that the condition variable does know, before it releases the
/// program's lock. A notifier passes through the guard first. So no notification falls between
/// that release and the start of the wait.
///
/// A notifier may be a signal handler, and a queue lock's release may be waiting for the thread
/// that it interrupted. So a waiter that is still releasing is notified directly, not waited for.
template <class Platform, class Guard>
class ConditionBridge {
public:
    /// `sleep(guard)` waits on the condition variable, and holds the guard again when it returns.
    /// `condition` is its address.
    template <class Lock, class Sleep>
    void wait(std::uintptr_t condition, Lock& held, Sleep sleep) {
        guard_.lock();
        waiters_.fetch_add(1, std::memory_order_relaxed);
        releasing_.store(condition, std::memory_order_release);
        held.unlock();
        if (releasing_.exchange(nobody, std::memory_order_acq_rel) != notified) {
            sleep(guard_);
        }
        end_wait(held);
    }

    /// Also for a wait that is cancelled. The guard goes first: a notifier may hold the lock.
    template <class Lock>
    void end_wait(Lock& held) {
        waiters_.fetch_sub(1, std::memory_order_relaxed);
        guard_.unlock();
        held.lock();
    }

    /// A notifier that has had the program's lock since a waiter released it sees that waiter's
    /// count. Any other has no claim to wake it.
    [[nodiscard]] bool has_waiters() const { return waiters_.load(std::memory_order_relaxed) != 0; }

    /// Returns true if it has notified one waiter itself. `keep_waiting()` pauses, or returns false
    /// to give up on the guard.
    template <class Pause>
    bool before_notifying(std::uintptr_t condition, Pause keep_waiting) {
        for (;;) {
            // The acquire pairs with the store in wait(): every earlier waiter has left the guard.
            std::uintptr_t seen = releasing_.load(std::memory_order_acquire);
            if (seen == condition) {
                if (releasing_.compare_exchange_strong(seen, notified, std::memory_order_acq_rel,
                                                       std::memory_order_relaxed)) {
                    return true;
                }
            } else if (seen == nobody && guard_.try_lock()) {
                guard_.unlock();
                return false;
            } else if (seen != nobody || !keep_waiting()) {
                return false;
            }
        }
    }

private:
    static constexpr std::uintptr_t nobody = 0;
    static constexpr std::uintptr_t notified = 1;

    Guard guard_;
    typename Platform::template Atomic<std::uint32_t> waiters_{0};
    /// The condition of the guard's holder, while it releases the program's lock.
    typename Platform::template Atomic<std::uintptr_t> releasing_{nobody};
};

} // namespace locklab::swapping
