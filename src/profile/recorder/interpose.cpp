/// The functions that take the place of the C library's. Each returns just what the real one would.
#include "profile/recorder/ledger.hpp"
#include "profile/recorder/real.hpp"

#include <cerrno>

#include <linux/futex.h>
#include <semaphore.h>
#include <threads.h>
#include <unistd.h>

// Must be expanded in the interposed function itself.
#define CALLER __builtin_extract_return_addr(__builtin_return_address(0))
// Flattened: passing an Attempt through memory stalls on store forwarding, and costs as much as the
// lock.
#define EXPORTED extern "C" [[gnu::visibility("default"), gnu::flatten]]

namespace {

using namespace locklab::preload;
using Mutex = pthread_mutex_t;
using Rwlock = pthread_rwlock_t;
using Deadline = const timespec*;

namespace real {
constinit Real<int(Mutex*, const pthread_mutexattr_t*)> mutex_init("pthread_mutex_init");
constinit Real<int(Mutex*)> mutex_lock("pthread_mutex_lock");
constinit Real<int(Mutex*)> mutex_trylock("pthread_mutex_trylock");
constinit Real<int(Mutex*, clockid_t, Deadline)> mutex_clocklock("pthread_mutex_clocklock");
constinit Real<int(Mutex*)> mutex_unlock("pthread_mutex_unlock");
constinit Real<int(Rwlock*, const pthread_rwlockattr_t*)> rwlock_init("pthread_rwlock_init");
constinit Real<int(Rwlock*)> rdlock("pthread_rwlock_rdlock");
constinit Real<int(Rwlock*)> wrlock("pthread_rwlock_wrlock");
constinit Real<int(Rwlock*)> tryrdlock("pthread_rwlock_tryrdlock");
constinit Real<int(Rwlock*)> trywrlock("pthread_rwlock_trywrlock");
constinit Real<int(Rwlock*, clockid_t, Deadline)> clockrdlock("pthread_rwlock_clockrdlock");
constinit Real<int(Rwlock*, clockid_t, Deadline)> clockwrlock("pthread_rwlock_clockwrlock");
constinit Real<int(Rwlock*)> rwlock_unlock("pthread_rwlock_unlock");
constinit Real<int(pthread_spinlock_t*, int)> spin_init("pthread_spin_init");
constinit Real<int(pthread_spinlock_t*)> spin_lock("pthread_spin_lock");
constinit Real<int(pthread_spinlock_t*)> spin_trylock("pthread_spin_trylock");
constinit Real<int(pthread_spinlock_t*)> spin_unlock("pthread_spin_unlock");
constinit Real<int(sem_t*, int, unsigned)> sem_init("sem_init");
constinit Real<int(sem_t*)> sem_wait("sem_wait");
constinit Real<int(sem_t*)> sem_trywait("sem_trywait");
constinit Real<int(sem_t*, clockid_t, Deadline)> sem_clockwait("sem_clockwait");
constinit Real<int(pthread_cond_t*, Mutex*)> cond_wait("pthread_cond_wait", condition_version);
constinit Real<int(pthread_cond_t*, Mutex*, Deadline)> cond_timedwait("pthread_cond_timedwait",
                                                                      condition_version);
constinit Real<int(pthread_cond_t*, Mutex*, clockid_t, Deadline)>
    cond_clockwait("pthread_cond_clockwait");
constinit Real<int(mtx_t*, int)> mtx_init("mtx_init");
constinit Real<int(pthread_t, void**)> join("pthread_join");

/// dlsym takes the loader's lock and clears dlerror(), so it must not be left for the program's
/// calls.
[[gnu::constructor]] void look_up_all() {
    [](auto&... functions) {
        (functions.look_up(), ...);
    }(mutex_init, mutex_lock, mutex_trylock, mutex_clocklock, mutex_unlock, rwlock_init, rdlock,
      wrlock, tryrdlock, trywrlock, clockrdlock, clockwrlock, rwlock_unlock, spin_init, spin_lock,
      spin_trylock, spin_unlock, sem_init, sem_wait, sem_trywait, sem_clockwait, cond_wait,
      cond_timedwait, cond_clockwait, mtx_init, join);
}
} // namespace real

Object object_of(const volatile pthread_spinlock_t* lock) {
    return {.address = const_cast<const int*>(lock), .type = Type::spinlock};
}

Object object_of(const sem_t* semaphore) {
    return {.address = semaphore, .type = Type::semaphore};
}

using locklab::preload::object_of;

/// A robust mutex whose owner died has been acquired all the same.
bool is_acquired(int result) {
    return result == 0 || result == EOWNERDEAD;
}

/// With anything else the real call fails even on a free lock, so trying first would differ.
bool is_valid(clockid_t clock, Deadline deadline) {
    return (clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC) && deadline->tv_nsec >= 0 &&
           deadline->tv_nsec < 1'000'000'000;
}

/// glibc's trylock leaves an unrecoverable robust mutex locked, so that kind is only looked at.
template <class Lock, class Try, class Block>
[[gnu::always_inline]] inline int try_first(Lock* lock, Try& try_once, Block block) {
    if constexpr (std::is_same_v<Lock, Mutex>) {
        if ((glibc::kind_of(lock) & glibc::robust) != 0) [[unlikely]] {
            const int owner = glibc::word_of(lock) & FUTEX_TID_MASK;
            return owner != 0 && owner != ::gettid() ? EBUSY : block();
        }
    }
    return try_once(lock);
}

template <class Block>
[[gnu::noinline]] int wait_for(const Attempt& attempt, Waiting how, Block block) {
    begin_wait(attempt, how);
    const int result = block();
    end_wait(attempt);
    // An error-checking mutex that refuses a relock has not waited for anyone.
    if (result == EDEADLK) {
        attempt.thread.unbooked_wait_ns = 0;
    }
    return result;
}

/// Tries first, so that only a lock which is really taken costs a clock read and a stack.
template <class Try, class Block>
[[gnu::always_inline]] inline int acquire(const Object& object, bool is_shared, Waiting how,
                                          const void* caller, Try try_once, Block block) {
    Thread* thread = this_thread();
    const std::uint32_t id = thread == nullptr ? 0 : identify(object, *thread, caller);
    if (id == 0) [[unlikely]] {
        return block();
    }
    const auto attempt = [&] {
        return Attempt{.thread = *thread,
                       .object = object,
                       .id = id,
                       .is_shared = is_shared,
                       .return_address = caller};
    };
    // A call that gives up by itself cannot be part of a deadlock.
    if (how == Waiting::for_lock && thread->depth != 0 && is_new_nesting(attempt())) [[unlikely]] {
        note_nesting(attempt());
    }
    int result = try_once();
    if (result == EBUSY) [[unlikely]] {
        result = how == Waiting::no ? result : wait_for(attempt(), how, block);
        if (how == Waiting::no) {
            bump(tally_of(*thread, shared->locks[id].origin).failed_tries);
        }
    }
    if (is_acquired(result)) [[likely]] {
        note_acquired(attempt());
    }
    return result;
}

template <class Lock, class Function>
[[gnu::always_inline]] inline int try_acquire(Lock* lock, bool is_shared, const void* caller,
                                              Function& try_once) {
    const auto call = [&] { return try_once(lock); };
    return acquire(object_of(lock), is_shared, Waiting::no, caller, call, call);
}

/// A try that has found the lock busy is not made again, or the contention could go uncounted.
template <class Lock, class Try, class Block>
[[gnu::noinline, gnu::flatten]] int block_on(Lock* lock, bool is_shared, const void* caller,
                                             Try& try_once, Block& block,
                                             int first_try = not_tried) {
    const auto untimed = [&block, lock] { return block(lock); };
    return acquire(
        object_of(lock), is_shared, Waiting::for_lock, caller,
        [&] { return first_try == EBUSY ? EBUSY : try_first(lock, try_once, untimed); }, untimed);
}

[[gnu::always_inline]] inline int lock_mutex(Mutex* mutex, const void* caller) {
    const Object object = object_of(mutex);
    const auto take = [mutex] {
        return glibc::take_default_mutex(mutex, self.thread->thread_id) ? 0 : EBUSY;
    };
    const int tried =
        glibc::is_default(mutex) ? acquire_quietly(object, false, caller, take) : not_tried;
    return tried == 0
               ? 0
               : block_on(mutex, false, caller, real::mutex_trylock, real::mutex_lock, tried);
}

template <class Function>
[[gnu::always_inline]] inline int lock_rwlock(Rwlock* lock, bool is_shared, const void* caller,
                                              Function& try_once, Function& block) {
    const int tried =
        acquire_quietly(object_of(lock), is_shared, caller, [&] { return try_once(lock); });
    return tried == 0 ? 0 : block_on(lock, is_shared, caller, try_once, block, tried);
}

template <class Lock, class Try, class Block>
int block_until(Lock* lock, bool is_shared, const void* caller, Try& try_once, Block& block,
                clockid_t clock, Deadline deadline) {
    const auto timed = [&] { return block(lock, clock, deadline); };
    return acquire(
        object_of(lock), is_shared, Waiting::with_timeout, caller,
        [&] { return is_valid(clock, deadline) ? try_first(lock, try_once, timed) : timed(); },
        timed);
}

template <class Lock, class Function>
[[gnu::noinline]] int release_with_entries(Lock* lock, const void* caller, Function& unlock) {
    Thread* thread = this_thread();
    if (thread == nullptr) {
        return unlock(lock);
    }
    const Ending ending = end_hold(*thread, object_of(lock));
    const int result = unlock(lock);
    if (ending.not_held != 0 && result == 0) {
        shared->locks[ending.not_held].ownerless.store(true, std::memory_order_relaxed);
    }
    book_hold(*thread, ending, caller);
    return result;
}

template <class Lock, class Function>
[[gnu::always_inline]] inline int release(Lock* lock, const void* caller, Function& unlock) {
    constexpr Type type = std::is_same_v<Lock, Mutex>
                              ? Type::mutex
                              : (std::is_same_v<Lock, Rwlock> ? Type::rwlock : Type::spinlock);
    return release_quietly(type, lock) ? unlock(lock) : release_with_entries(lock, caller, unlock);
}

template <class Lock>
int note_made(int result, Lock* lock, const void* caller) {
    if (Thread* thread = result == 0 ? this_thread() : nullptr) {
        look_up(object_of(lock), *thread, caller, true);
    }
    return result;
}

template <class Wait>
int wait_on_condition(void* condition, Mutex* mutex, Waiting how, const void* caller, Wait wait) {
    const Object object{.address = condition, .type = Type::condition};
    Thread* thread = this_thread();
    const std::uint32_t id = thread == nullptr ? 0 : identify(object, *thread, caller);
    if (id == 0) {
        return wait();
    }
    const Attempt attempt{.thread = *thread,
                          .object = object,
                          .id = id,
                          .is_shared = false,
                          .return_address = caller};
    // Another process may signal through a shared mutex, so that wait is never taken for stuck.
    begin_condition_wait(attempt, object_of(mutex),
                         object_of(mutex).tag == nullptr ? Waiting::with_timeout : how);
    const int result = wait();
    end_condition_wait(attempt, object_of(mutex));
    return result;
}

/// Semaphores report through errno, and waiting is a cancellation point even when it need not wait.
template <class Block>
int take_semaphore(sem_t* semaphore, Waiting how, const void* caller, Block block) {
    const int callers_errno = errno;
    if (how != Waiting::no) {
        ::pthread_testcancel();
    }
    const int result = acquire(
        object_of(semaphore), false, how, caller,
        [&] { return real::sem_trywait(semaphore) == 0 ? 0 : (errno == EAGAIN ? EBUSY : errno); },
        [&] { return block() == 0 ? 0 : errno; });
    errno = result == 0 ? callers_errno : (result == EBUSY ? EAGAIN : result);
    return result == 0 ? 0 : -1;
}

int take_semaphore_until(sem_t* semaphore, clockid_t clock, Deadline deadline, const void* caller) {
    const auto timed = [&] { return real::sem_clockwait(semaphore, clock, deadline); };
    return is_valid(clock, deadline)
               ? take_semaphore(semaphore, Waiting::with_timeout, caller, timed)
               : timed();
}

// In glibc, C11's types are pthread's, but its functions do not go through the pthread names.

Mutex* as_mutex(mtx_t* mutex) {
    return reinterpret_cast<Mutex*>(mutex);
}

int as_c11(int result) {
    switch (result) {
    case 0:
        return thrd_success;
    case EBUSY:
        return thrd_busy;
    case ETIMEDOUT:
        return thrd_timedout;
    default:
        return result == ENOMEM ? thrd_nomem : thrd_error;
    }
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved.

EXPORTED int pthread_mutex_init(Mutex* mutex, const pthread_mutexattr_t* attributes) noexcept {
    return note_made(real::mutex_init(mutex, attributes), mutex, CALLER);
}

EXPORTED int pthread_mutex_lock(Mutex* mutex) noexcept {
    return lock_mutex(mutex, CALLER);
}

EXPORTED int pthread_mutex_trylock(Mutex* mutex) noexcept {
    return try_acquire(mutex, false, CALLER, real::mutex_trylock);
}

EXPORTED int pthread_mutex_timedlock(Mutex* mutex, Deadline deadline) noexcept {
    return block_until(mutex, false, CALLER, real::mutex_trylock, real::mutex_clocklock,
                       CLOCK_REALTIME, deadline);
}

EXPORTED int pthread_mutex_clocklock(Mutex* mutex, clockid_t clock, Deadline deadline) noexcept {
    return block_until(mutex, false, CALLER, real::mutex_trylock, real::mutex_clocklock, clock,
                       deadline);
}

EXPORTED int pthread_mutex_unlock(Mutex* mutex) noexcept {
    return release(mutex, CALLER, real::mutex_unlock);
}

EXPORTED int pthread_rwlock_init(Rwlock* lock, const pthread_rwlockattr_t* attributes) noexcept {
    return note_made(real::rwlock_init(lock, attributes), lock, CALLER);
}

EXPORTED int pthread_rwlock_rdlock(Rwlock* lock) noexcept {
    return lock_rwlock(lock, true, CALLER, real::tryrdlock, real::rdlock);
}

EXPORTED int pthread_rwlock_wrlock(Rwlock* lock) noexcept {
    return lock_rwlock(lock, false, CALLER, real::trywrlock, real::wrlock);
}

EXPORTED int pthread_rwlock_tryrdlock(Rwlock* lock) noexcept {
    return try_acquire(lock, true, CALLER, real::tryrdlock);
}

EXPORTED int pthread_rwlock_trywrlock(Rwlock* lock) noexcept {
    return try_acquire(lock, false, CALLER, real::trywrlock);
}

EXPORTED int pthread_rwlock_timedrdlock(Rwlock* lock, Deadline deadline) noexcept {
    return block_until(lock, true, CALLER, real::tryrdlock, real::clockrdlock, CLOCK_REALTIME,
                       deadline);
}

EXPORTED int pthread_rwlock_timedwrlock(Rwlock* lock, Deadline deadline) noexcept {
    return block_until(lock, false, CALLER, real::trywrlock, real::clockwrlock, CLOCK_REALTIME,
                       deadline);
}

EXPORTED int pthread_rwlock_clockrdlock(Rwlock* lock, clockid_t clock, Deadline deadline) noexcept {
    return block_until(lock, true, CALLER, real::tryrdlock, real::clockrdlock, clock, deadline);
}

EXPORTED int pthread_rwlock_clockwrlock(Rwlock* lock, clockid_t clock, Deadline deadline) noexcept {
    return block_until(lock, false, CALLER, real::trywrlock, real::clockwrlock, clock, deadline);
}

EXPORTED int pthread_rwlock_unlock(Rwlock* lock) noexcept {
    return release(lock, CALLER, real::rwlock_unlock);
}

EXPORTED int pthread_spin_init(pthread_spinlock_t* lock, int sharing) noexcept {
    return note_made(real::spin_init(lock, sharing), lock, CALLER);
}

EXPORTED int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
    return block_on(lock, false, CALLER, real::spin_trylock, real::spin_lock);
}

EXPORTED int pthread_spin_trylock(pthread_spinlock_t* lock) noexcept {
    return try_acquire(lock, false, CALLER, real::spin_trylock);
}

EXPORTED int pthread_spin_unlock(pthread_spinlock_t* lock) noexcept {
    return release(lock, CALLER, real::spin_unlock);
}

EXPORTED int sem_init(sem_t* semaphore, int sharing, unsigned count) noexcept {
    return note_made(real::sem_init(semaphore, sharing, count), semaphore, CALLER);
}

/// A signal handler or another process may post, so this wait is never taken for stuck.
EXPORTED int sem_wait(sem_t* semaphore) {
    return take_semaphore(semaphore, Waiting::with_timeout, CALLER,
                          [=] { return real::sem_wait(semaphore); });
}

EXPORTED int sem_trywait(sem_t* semaphore) noexcept {
    return take_semaphore(semaphore, Waiting::no, CALLER,
                          [=] { return real::sem_trywait(semaphore); });
}

EXPORTED int sem_timedwait(sem_t* semaphore, Deadline deadline) {
    return take_semaphore_until(semaphore, CLOCK_REALTIME, deadline, CALLER);
}

EXPORTED int sem_clockwait(sem_t* semaphore, clockid_t clock, Deadline deadline) {
    return take_semaphore_until(semaphore, clock, deadline, CALLER);
}

EXPORTED int pthread_cond_wait(pthread_cond_t* condition, Mutex* mutex) {
    return wait_on_condition(condition, mutex, Waiting::for_signal, CALLER,
                             [=] { return real::cond_wait(condition, mutex); });
}

EXPORTED int pthread_cond_timedwait(pthread_cond_t* condition, Mutex* mutex, Deadline deadline) {
    return wait_on_condition(condition, mutex, Waiting::with_timeout, CALLER,
                             [=] { return real::cond_timedwait(condition, mutex, deadline); });
}

EXPORTED int pthread_cond_clockwait(pthread_cond_t* condition, Mutex* mutex, clockid_t clock,
                                    Deadline deadline) {
    return wait_on_condition(condition, mutex, Waiting::with_timeout, CALLER, [=] {
        return real::cond_clockwait(condition, mutex, clock, deadline);
    });
}

EXPORTED int pthread_join(pthread_t other, void** value) {
    Thread* thread = this_thread();
    if (thread == nullptr) {
        return real::join(other, value);
    }
    begin_join(*thread, CALLER);
    const int result = real::join(other, value);
    thread->waiting.store(Waiting::no, std::memory_order_release);
    return result;
}

EXPORTED int mtx_init(mtx_t* mutex, int type) {
    static_assert(thrd_success == 0);
    return note_made(real::mtx_init(mutex, type), as_mutex(mutex), CALLER);
}

EXPORTED int mtx_lock(mtx_t* mutex) {
    return as_c11(lock_mutex(as_mutex(mutex), CALLER));
}

EXPORTED int mtx_trylock(mtx_t* mutex) {
    return as_c11(try_acquire(as_mutex(mutex), false, CALLER, real::mutex_trylock));
}

EXPORTED int mtx_timedlock(mtx_t* mutex, Deadline deadline) {
    return as_c11(block_until(as_mutex(mutex), false, CALLER, real::mutex_trylock,
                              real::mutex_clocklock, CLOCK_REALTIME, deadline));
}

EXPORTED int mtx_unlock(mtx_t* mutex) {
    return as_c11(release(as_mutex(mutex), CALLER, real::mutex_unlock));
}

EXPORTED int cnd_wait(cnd_t* condition, mtx_t* mutex) {
    return as_c11(wait_on_condition(condition, as_mutex(mutex), Waiting::for_signal, CALLER, [=] {
        return real::cond_wait(reinterpret_cast<pthread_cond_t*>(condition), as_mutex(mutex));
    }));
}

EXPORTED int cnd_timedwait(cnd_t* condition, mtx_t* mutex, Deadline deadline) {
    return as_c11(wait_on_condition(condition, as_mutex(mutex), Waiting::with_timeout, CALLER, [=] {
        return real::cond_timedwait(reinterpret_cast<pthread_cond_t*>(condition), as_mutex(mutex),
                                    deadline);
    }));
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
