#include "profile/inject/swap/calls.hpp"

#include "profile/inject/swap/adoption.hpp"
#include "profile/inject/swap/mutex.hpp"
#include "profile/inject/swap/stand_in.hpp"

#include <cerrno>
#include <ctime>
#include <utility>

#include <sys/syscall.h>
#include <unistd.h>

namespace locklab::swapping {
namespace {

/// Shorter than any sleep that the kernel grants an ordinary thread.
constexpr long nap_ns = 20'000;

/// A bare system call: nanosleep() is a cancellation point, and locking is none.
void nap() {
    const int callers_errno = errno;
    const timespec time{.tv_sec = 0, .tv_nsec = nap_ns};
    ::syscall(SYS_nanosleep, &time, nullptr);
    errno = callers_errno;
}

bool is_supported(std::optional<clockid_t> clock) {
    return !clock || *clock == CLOCK_REALTIME || *clock == CLOCK_MONOTONIC;
}

bool is_valid(Deadline deadline) {
    return deadline->tv_nsec >= 0 && deadline->tv_nsec < 1'000'000'000;
}

bool has_passed(clockid_t clock, Deadline deadline) {
    timespec now{};
    ::clock_gettime(clock, &now);
    return std::pair(now.tv_sec, now.tv_nsec) >= std::pair(deadline->tv_sec, deadline->tv_nsec);
}

/// Our locks have no way to leave a queue, so a timed lock keeps trying. A FIFO lock that always
/// has waiters is never free, so after a while it asks the others to let the queue run empty.
int try_until(Mutex* mutex, clockid_t clock, Deadline deadline) {
    constexpr unsigned naps_before_asking = 4;
    bool has_asked = false;
    int result = 0;
    for (unsigned tries = 0; !stand_in.try_lock(mutex); ++tries) {
        if (!is_valid(deadline) || has_passed(clock, deadline)) {
            result = is_valid(deadline) ? ETIMEDOUT : EINVAL;
            break;
        }
        if (tries >= steps_worth_a_sleep + naps_before_asking && !has_asked) {
            has_asked = (kind_of(mutex).fetch_or(timed_waiter_first) & timed_waiter_first) == 0;
        }
        tries < steps_worth_a_sleep ? arch::relax() : nap();
    }
    if (has_asked) {
        kind_of(mutex).fetch_and(~timed_waiter_first);
    }
    return result;
}

/// Bounded, so that a run of timed locks cannot starve this thread in turn.
void let_timed_waiter_go_first(Mutex* mutex) {
    constexpr unsigned most_naps = 2000;
    for (unsigned naps = 0; naps < most_naps && (kind_of(mutex) & timed_waiter_first) != 0;
         ++naps) {
        nap();
    }
}

struct SwappedMutex {
    void lock() const { lock_call.load(std::memory_order_relaxed)(mutex, nullptr); }
    void unlock() const { stand_in.unlock(mutex); }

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
    if (is_swapped && stand_in.is_held(mutex)) {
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
    let_timed_waiter_go_first(mutex);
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
    stand_in.unlock(mutex);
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
    return is_supported(clock) ? try_until(mutex, clock, deadline) : EINVAL;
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
    return bridge_of(condition).wait(
        wait.held, [&](GlibcMutex& guard) { return wait_cancellably(wait, &guard.mutex); });
}

int signal_condition(Condition* condition) {
    bridge_of(condition).before_notifying();
    return real::cond_signal(condition);
}

int broadcast_condition(Condition* condition) {
    bridge_of(condition).before_notifying();
    return real::cond_broadcast(condition);
}

} // namespace locklab::swapping
