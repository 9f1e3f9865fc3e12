/// Lets glibc's condition variables wait with a lock that glibc does not know, as
/// std::condition_variable_any does. Clocks, cancellation and destruction stay glibc's own.
#pragma once

#include <atomic>
#include <cstdint>

namespace locklab::swapping {

/// A waiter takes `guard`, a mutex that the condition variable does know, before it releases the
/// program's lock. A notifier passes through the guard first. So no notification falls between
/// that release and the start of the wait.
template <class Platform, class Guard>
class ConditionBridge {
public:
    /// `sleep(guard)` waits on the condition variable, and holds the guard again when it returns.
    template <class Lock, class Sleep>
    auto wait(Lock& held, Sleep sleep) {
        guard_.lock();
        waiters_.fetch_add(1, std::memory_order_relaxed);
        held.unlock();
        const auto outcome = sleep(guard_);
        end_wait(held);
        return outcome;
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
    void before_notifying() {
        if (waiters_.load(std::memory_order_relaxed) != 0) {
            guard_.lock();
            guard_.unlock();
        }
    }

private:
    Guard guard_;
    typename Platform::template Atomic<std::uint32_t> waiters_{0};
};

} // namespace locklab::swapping
