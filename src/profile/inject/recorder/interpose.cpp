/// The functions that take the place of the C library's. Each returns just what the real one would.
#include "profile/inject/recorder/c11.hpp"
#include "profile/inject/recorder/calls.hpp"
#include "profile/inject/recorder/exported.hpp"

using namespace locklab::preload;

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
    return block_until(mutex, false, CALLER, real::mutex_trylock, real::mutex_timedlock, deadline);
}

EXPORTED int pthread_mutex_clocklock(Mutex* mutex, clockid_t clock, Deadline deadline) noexcept {
    return block_until(mutex, false, CALLER, real::mutex_trylock, real::mutex_clocklock, deadline,
                       clock);
}

EXPORTED int pthread_mutex_unlock(Mutex* mutex) noexcept {
    return unlock_mutex(mutex, CALLER);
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
    return block_until(lock, true, CALLER, real::tryrdlock, real::timedrdlock, deadline);
}

EXPORTED int pthread_rwlock_timedwrlock(Rwlock* lock, Deadline deadline) noexcept {
    return block_until(lock, false, CALLER, real::trywrlock, real::timedwrlock, deadline);
}

EXPORTED int pthread_rwlock_clockrdlock(Rwlock* lock, clockid_t clock, Deadline deadline) noexcept {
    return block_until(lock, true, CALLER, real::tryrdlock, real::clockrdlock, deadline, clock);
}

EXPORTED int pthread_rwlock_clockwrlock(Rwlock* lock, clockid_t clock, Deadline deadline) noexcept {
    return block_until(lock, false, CALLER, real::trywrlock, real::clockwrlock, deadline, clock);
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
    return take_semaphore_until(semaphore, CALLER, real::sem_timedwait, deadline);
}

EXPORTED int sem_clockwait(sem_t* semaphore, clockid_t clock, Deadline deadline) {
    return take_semaphore_until(semaphore, CALLER, real::sem_clockwait, deadline, clock);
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
                              real::mutex_timedlock, deadline));
}

EXPORTED int mtx_unlock(mtx_t* mutex) {
    return as_c11(unlock_mutex(as_mutex(mutex), CALLER));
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
