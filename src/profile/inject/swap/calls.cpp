#include "profile/inject/swap/calls.hpp"

#include "profile/inject/swap/adoption.hpp"
#include "profile/inject/swap/mutex.hpp"
#include "profile/inject/swap/stand_in.hpp"
#include "profile/inject/swap/timed.hpp"

#include <cerrno>
#include <ctime>

namespace locklab::swapping {
namespace {

bool is_supported(std::optional<clockid_t> clock) {
    return !clock || *clock == CLOCK_REALTIME || *clock == CLOCK_MONOTONIC;
}

/// Returns the old value.
bool set_in_bridge(bool value) {
    const bool old = self.is_in_bridge.load(std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    self.is_in_bridge.store(value, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    return old;
}

/// The program's mutex, for the length of a wait on a condition variable.
struct SwappedMutex {
    void unlock() const {
        users_of(mutex).fetch_add(1, std::memory_order_relaxed);
        unlock_call.load(std::memory_order_relaxed)(mutex, nullptr);
    }

    /// The count is 0 if the mutex was made anew meanwhile.
    void lock() const {
        set_in_bridge(false);
        lock_call.load(std::memory_order_relaxed)(mutex, nullptr);
        if (users_of(mutex).load(std::memory_order_relaxed) != 0) {
            users_of(mutex).fetch_sub(1, std::memory_order_relaxed);
        }
    }

    Mutex* mutex;
};

Bridge& bridge_of(const Condition* condition) {
    static_assert(std::tuple_size_v<decltype(ForkLocal::bridges)> == 1U << 10U);
    return fork_local->bridges[hash_of(condition, 10)];
}

int wait_in_glibc(Condition* condition, Mutex* mutex, std::optional<clockid_t> clock,
                  Deadline deadline) {
    if (deadline == nullptr) {
        return real::cond_wait(condition, mutex);
    }
    return clock ? real::cond_clockwait(condition, mutex, *clock, deadline)
                 : real::cond_timedwait(condition, mutex, deadline);
}

struct Wait {
    Condition* condition;
    SwappedMutex held;
    std::optional<clockid_t> clock;
    Deadline deadline;
};

/// A cancelled thread's own clean-up handlers must find the program's mutex locked.
[[gnu::noinline]] int wait_cancellably(Wait& wait, Mutex* guard) {
    volatile int result = 0; // The macros below use setjmp.
    const auto on_cancel = [](void* cancelled) {
        auto& ended = *static_cast<Wait*>(cancelled);
        bridge_of(ended.condition).end_wait(ended.held);
    };
    pthread_cleanup_push(on_cancel, &wait);
    result = wait_in_glibc(wait.condition, guard, wait.clock, wait.deadline);
    pthread_cleanup_pop(0);
    return result;
}

/// Returns true if that has notified a waiter. A signal handler must not wait for a guard while
/// the thread that it interrupted may hold one.
bool pass_bridge(Condition* condition) {
    Bridge& bridge = bridge_of(condition);
    if (!bridge.has_waiters()) {
        return false;
    }
    const bool has_interrupted = set_in_bridge(true);
    unsigned tries = 0;
    const bool has_notified =
        bridge.before_notifying(reinterpret_cast<std::uintptr_t>(condition), [&] {
            ++tries < steps_worth_a_sleep ? arch::relax() : nap(shortest_nap_ns);
            return !has_interrupted;
        });
    set_in_bridge(has_interrupted);
    return has_notified;
}

constinit std::atomic<MutexCall> usual_lock_call{nullptr};

/// Takes the place of `lock_call` once a thread has asked for asynchronous cancellation.
int lock_minding_cancellation(Mutex* mutex, const void* caller) {
    return self.may_be_cancelled_anywhere ? lock_any(mutex, caller)
                                          : usual_lock_call.load()(mutex, caller);
}

} // namespace

/// Without selectors, a mutex that is never used is neither swapped nor counted.
int note_made(int result, Mutex* mutex, const void* caller) {
    start();
    if (result == 0 && has_selectors()) {
        adopt(mutex, caller, Meeting::made);
    }
    return result;
}

int destroy_any(Mutex* mutex) {
    const bool is_swapped = is_swapped_kind(kind_of(mutex).load(std::memory_order_acquire));
    // glibc's own marks it as destroyed, but goes by bytes that are now the lock's.
    if (is_swapped && (users_of(mutex).load() != 0 || stand_in.is_held(mutex))) {
        return EBUSY;
    }
    if (is_swapped) {
        *mutex = PTHREAD_MUTEX_INITIALIZER;
    }
    return real::mutex_destroy(mutex);
}

int lock_any(Mutex* mutex, const void* caller) {
    if (!adopt(mutex, caller)) {
        return real::mutex_lock(mutex);
    }
    // A waiter that is cancelled in a queue would later be given the lock.
    if (self.may_be_cancelled_anywhere) {
        return lock_outside_queue(mutex, CLOCK_MONOTONIC, nullptr);
    }
    stand_in.lock(mutex);
    return 0;
}

int try_lock_any(Mutex* mutex, const void* caller) {
    if (!is_ready(mutex) && !adopt(mutex, caller)) {
        return real::mutex_trylock(mutex);
    }
    return stand_in.try_lock(mutex) ? 0 : EBUSY;
}

int unlock_any(Mutex* mutex, const void* caller) {
    if (!adopt(mutex, caller)) {
        return real::mutex_unlock(mutex);
    }
    unlock_and_wake(mutex);
    return 0;
}

int lock_any_until(Mutex* mutex, clockid_t clock, Deadline deadline, const void* caller) {
    if (!adopt(mutex, caller)) {
        // glibc has the one with a clock only from 2.30.
        return clock == CLOCK_REALTIME ? real::mutex_timedlock(mutex, deadline)
                                       : real::mutex_clocklock(mutex, clock, deadline);
    }
    if (deadline == nullptr) {
        return lock_any(mutex, caller);
    }
    return is_supported(clock) ? lock_outside_queue(mutex, clock, deadline) : EINVAL;
}

int wait_on_condition(Condition* condition, Mutex* mutex, std::optional<clockid_t> clock,
                      Deadline deadline, const void* caller) {
    if (!adopt(mutex, caller)) {
        return wait_in_glibc(condition, mutex, clock, deadline);
    }
    if (!is_supported(clock) || (deadline != nullptr && !is_valid(deadline))) {
        return EINVAL;
    }
    Wait wait{.condition = condition, .held = {mutex}, .clock = clock, .deadline = deadline};
    int result = 0;
    set_in_bridge(true);
    bridge_of(condition).wait(
        reinterpret_cast<std::uintptr_t>(condition), wait.held,
        [&](GlibcMutex& guard) { result = wait_cancellably(wait, &guard.mutex); });
    return result;
}

int signal_condition(Condition* condition) {
    return pass_bridge(condition) ? 0 : real::cond_signal(condition);
}

int broadcast_condition(Condition* condition) {
    pass_bridge(condition);
    return real::cond_broadcast(condition);
}

int change_cancel_type(int type, int* old_type) {
    if (type == PTHREAD_CANCEL_ASYNCHRONOUS) {
        start();
        if (const MutexCall usual = lock_call; usual != lock_minding_cancellation) {
            usual_lock_call = usual;
            lock_call = lock_minding_cancellation;
        }
    }
    const int result = real::set_cancel_type(type, old_type);
    if (result == 0) {
        self.may_be_cancelled_anywhere = type == PTHREAD_CANCEL_ASYNCHRONOUS;
    }
    return result;
}

} // namespace locklab::swapping
