#include "profile/inject/swap/timed.hpp"

#include "profile/inject/swap/mutex.hpp"
#include "profile/inject/swap/stand_in.hpp"

#include <algorithm>
#include <cerrno>
#include <ctime>
#include <utility>

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace locklab::swapping {
namespace {

constexpr long second_ns = 1'000'000'000;

// An unlock that has already read the kind wakes nobody. So a sleeper looks again by itself, at
// intervals that grow.
constexpr long first_look_ns = 1'000'000;
constexpr long look_growth = 8;
constexpr long longest_look_ns = 4 * second_ns;

// Futex bit sets.
constexpr std::uint32_t any_sleeper = 1;
constexpr std::uint32_t only_heir = 2;

/// Returns whether it succeeded. A bare system call is no cancellation point, and locking is none.
bool futex_on_kind(Mutex* mutex, int operation, std::uint32_t value, Deadline until,
                   std::uint32_t whom) {
    const int callers_errno = errno;
    const long result =
        ::syscall(SYS_futex, &mutex->__data.__kind, operation, value, until, nullptr, whom);
    errno = callers_errno;
    return result >= 0;
}

/// Uses only the mutex's address, so it may already be destroyed.
void wake(Mutex* mutex, std::uint32_t whom) {
    futex_on_kind(mutex, FUTEX_WAKE_BITSET_PRIVATE, 1, nullptr, whom);
}

timespec later(const timespec& time, long nanoseconds) {
    const long sum = time.tv_nsec + nanoseconds;
    return {.tv_sec = time.tv_sec + (sum / second_ns), .tv_nsec = sum % second_ns};
}

class Waiter {
public:
    Waiter(Mutex* mutex, clockid_t clock, bool is_cancellable)
        : mutex_(mutex), clock_(clock), is_cancellable_(is_cancellable) {}

    int lock(Deadline deadline) {
        long look_ns = first_look_ns;
        for (bool was_woken = false;;) {
            // Also on the way out: the unlock that woke us cleared it, and others may be asleep.
            const std::uint32_t kind = kind_of(mutex_).fetch_or(has_sleepers) | has_sleepers;
            if ((is_heir_ && (kind & handed_to_heir) != 0) || stand_in.try_lock(mutex_)) {
                resign();
                return 0;
            }
            timespec now{};
            ::clock_gettime(clock_, &now);
            if (deadline != nullptr && !is_before(now, *deadline)) {
                return resign() ? 0 : ETIMEDOUT;
            }
            if (std::exchange(was_woken, false) && !is_heir_) {
                is_heir_ = (kind_of(mutex_).fetch_or(has_heir) & has_heir) == 0;
                continue;
            }
            const timespec look = later(now, look_ns);
            const timespec until =
                deadline == nullptr ? look : std::min(look, *deadline, is_before);
            was_woken = is_cancellable_ ? sleep_cancellably(kind, until) : sleep(kind, until);
            was_woken = was_woken || (kind_of(mutex_).load() & has_sleepers) == 0;
            look_ns = was_woken ? first_look_ns : std::min(look_ns * look_growth, longest_look_ns);
        }
    }

private:
    /// Returns whether the lock had been handed over.
    bool resign() {
        return std::exchange(is_heir_, false) &&
               (kind_of(mutex_).fetch_and(~(has_heir | handed_to_heir)) & handed_to_heir) != 0;
    }

    [[nodiscard]] bool sleep(std::uint32_t kind, const timespec& until) const {
        return futex_on_kind(mutex_,
                             FUTEX_WAIT_BITSET_PRIVATE |
                                 (clock_ == CLOCK_REALTIME ? FUTEX_CLOCK_REALTIME : 0),
                             kind, &until, is_heir_ ? any_sleeper | only_heir : any_sleeper);
    }

    /// A cancelled thread passes on the lock or the wake-up that it may just have got.
    [[gnu::noinline]] bool sleep_cancellably(std::uint32_t kind, const timespec& until) {
        volatile bool was_woken = false; // The macros below use setjmp.
        const auto on_cancel = [](void* cancelled) {
            auto& waiter = *static_cast<Waiter*>(cancelled);
            waiter.resign() ? unlock_and_wake(waiter.mutex_) : wake(waiter.mutex_, any_sleeper);
        };
        pthread_cleanup_push(on_cancel, this);
        real::set_cancel_type(PTHREAD_CANCEL_ASYNCHRONOUS, nullptr);
        was_woken = sleep(kind, until);
        real::set_cancel_type(PTHREAD_CANCEL_DEFERRED, nullptr);
        pthread_cleanup_pop(0);
        return was_woken;
    }

    Mutex* mutex_;
    clockid_t clock_;
    bool is_cancellable_;
    bool is_heir_ = false;
};

bool try_briefly(Mutex* mutex) {
    for (unsigned tries = 0; !stand_in.try_lock(mutex); ++tries) {
        if (tries == stand_in.spins_before_sleep) {
            return false;
        }
        arch::relax();
    }
    return true;
}

} // namespace

bool is_before(const timespec& one, const timespec& other) {
    return std::pair(one.tv_sec, one.tv_nsec) < std::pair(other.tv_sec, other.tv_nsec);
}

void nap(long nanoseconds) {
    const int callers_errno = errno;
    const timespec time{.tv_sec = 0, .tv_nsec = nanoseconds};
    ::syscall(SYS_nanosleep, &time, nullptr);
    errno = callers_errno;
}

bool is_valid(Deadline deadline) {
    return deadline->tv_nsec >= 0 && deadline->tv_nsec < second_ns;
}

int lock_outside_queue(Mutex* mutex, clockid_t clock, Deadline deadline) {
    int type = PTHREAD_CANCEL_DEFERRED;
    if (self.may_be_cancelled_anywhere) {
        real::set_cancel_type(PTHREAD_CANCEL_DEFERRED, &type);
    }
    const bool is_cancellable = type == PTHREAD_CANCEL_ASYNCHRONOUS;
    int result = 0;
    if (!try_briefly(mutex)) {
        result = deadline == nullptr || is_valid(deadline)
                     ? Waiter(mutex, clock, is_cancellable).lock(deadline)
                     : EINVAL;
    }
    if (is_cancellable) {
        real::set_cancel_type(type, nullptr);
    }
    return result;
}

void unlock_and_wake(Mutex* mutex) {
    std::uint32_t kind = kind_of(mutex).load();
    // A free mutex may be unlocked too, and must not be handed over.
    while ((kind & (has_heir | handed_to_heir)) == has_heir && stand_in.is_held(mutex)) {
        if (kind_of(mutex).compare_exchange_weak(kind, kind | handed_to_heir)) {
            wake(mutex, only_heir);
            return;
        }
    }
    const bool must_wake = (kind_of(mutex).fetch_and(~has_sleepers) & has_sleepers) != 0;
    stand_in.unlock(mutex);
    if (must_wake) {
        wake(mutex, any_sleeper);
    }
}

} // namespace locklab::swapping
