/// The functions that take the place of the C library's.
#include "profile/inject/recorder/c11.hpp"
#include "profile/inject/recorder/exported.hpp"
#include "profile/inject/swap/calls.hpp"
#include "profile/inject/swap/rwlock.hpp"
#include "profile/inject/swap/stand_in.hpp"

#include <threads.h>

namespace {

using namespace locklab::swapping;
using locklab::preload::as_c11;
using locklab::preload::as_mutex;

/// At start-up, since later another thread may be changing the loader's list.
[[gnu::constructor]] void look_up_all() {
    using namespace real;
    [](auto&... functions) {
        (functions.address(), ...);
    }(mutex_init, mutex_destroy, mutex_lock, mutex_trylock, mutex_timedlock, mutex_clocklock,
      mutex_unlock, cond_wait, cond_timedwait, cond_clockwait, cond_signal, cond_broadcast,
      real::mtx_init, set_cancel_type, rwlock_init, rdlock, wrlock, tryrdlock, trywrlock,
      timedrdlock, timedwrlock, clockrdlock, clockwrlock, rwlock_unlock);
}

Condition* as_condition(cnd_t* condition) {
    return reinterpret_cast<Condition*>(condition);
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved.

EXPORTED int pthread_mutex_init(Mutex* mutex, const pthread_mutexattr_t* attributes) noexcept {
    return note_made(real::mutex_init(mutex, attributes), mutex, CALLER);
}

EXPORTED int pthread_mutex_destroy(Mutex* mutex) noexcept {
    return destroy_any(mutex);
}

EXPORTED int pthread_mutex_lock(Mutex* mutex) noexcept {
    return lock_call.load(std::memory_order_relaxed)(mutex, CALLER);
}

EXPORTED int pthread_mutex_trylock(Mutex* mutex) noexcept {
    return try_lock_any(mutex, CALLER);
}

EXPORTED int pthread_mutex_timedlock(Mutex* mutex, Deadline deadline) noexcept {
    return lock_any_until(mutex, CLOCK_REALTIME, deadline, CALLER);
}

EXPORTED int pthread_mutex_clocklock(Mutex* mutex, clockid_t clock, Deadline deadline) noexcept {
    return lock_any_until(mutex, clock, deadline, CALLER);
}

EXPORTED int pthread_mutex_unlock(Mutex* mutex) noexcept {
    return unlock_call.load(std::memory_order_relaxed)(mutex, CALLER);
}

EXPORTED int pthread_cond_wait(Condition* condition, Mutex* mutex) {
    return wait_on_condition(condition, mutex, std::nullopt, nullptr, CALLER);
}

EXPORTED int pthread_cond_timedwait(Condition* condition, Mutex* mutex, Deadline deadline) {
    return wait_on_condition(condition, mutex, std::nullopt, deadline, CALLER);
}

EXPORTED int pthread_cond_clockwait(Condition* condition, Mutex* mutex, clockid_t clock,
                                    Deadline deadline) {
    return wait_on_condition(condition, mutex, clock, deadline, CALLER);
}

EXPORTED int pthread_cond_signal(Condition* condition) noexcept {
    return signal_condition(condition);
}

EXPORTED int pthread_cond_broadcast(Condition* condition) noexcept {
    return broadcast_condition(condition);
}

EXPORTED int pthread_rwlock_init(Rwlock* lock, const pthread_rwlockattr_t* attributes) noexcept {
    return note_made(real::rwlock_init(lock, attributes), lock, CALLER);
}

EXPORTED int pthread_rwlock_rdlock(Rwlock* lock) noexcept {
    return lock_rwlock(lock, Side::read, CALLER);
}

EXPORTED int pthread_rwlock_tryrdlock(Rwlock* lock) noexcept {
    return try_rwlock(lock, Side::read, CALLER);
}

EXPORTED int pthread_rwlock_timedrdlock(Rwlock* lock, Deadline deadline) noexcept {
    return lock_rwlock_until(lock, Side::read, CLOCK_REALTIME, deadline, CALLER);
}

EXPORTED int pthread_rwlock_clockrdlock(Rwlock* lock, clockid_t clock, Deadline deadline) noexcept {
    return lock_rwlock_until(lock, Side::read, clock, deadline, CALLER);
}

EXPORTED int pthread_rwlock_wrlock(Rwlock* lock) noexcept {
    return lock_rwlock(lock, Side::write, CALLER);
}

EXPORTED int pthread_rwlock_trywrlock(Rwlock* lock) noexcept {
    return try_rwlock(lock, Side::write, CALLER);
}

EXPORTED int pthread_rwlock_timedwrlock(Rwlock* lock, Deadline deadline) noexcept {
    return lock_rwlock_until(lock, Side::write, CLOCK_REALTIME, deadline, CALLER);
}

EXPORTED int pthread_rwlock_clockwrlock(Rwlock* lock, clockid_t clock, Deadline deadline) noexcept {
    return lock_rwlock_until(lock, Side::write, clock, deadline, CALLER);
}

EXPORTED int pthread_rwlock_unlock(Rwlock* lock) noexcept {
    return unlock_rwlock(lock, CALLER);
}

EXPORTED int pthread_setcanceltype(int type, int* old_type) {
    return change_cancel_type(type, old_type);
}

EXPORTED int mtx_init(mtx_t* mutex, int type) {
    static_assert(thrd_success == 0);
    return note_made(real::mtx_init(mutex, type), as_mutex(mutex), CALLER);
}

EXPORTED void mtx_destroy(mtx_t* mutex) {
    destroy_any(as_mutex(mutex));
}

EXPORTED int mtx_lock(mtx_t* mutex) {
    return as_c11(lock_call.load(std::memory_order_relaxed)(as_mutex(mutex), CALLER));
}

EXPORTED int mtx_trylock(mtx_t* mutex) {
    return as_c11(try_lock_any(as_mutex(mutex), CALLER));
}

EXPORTED int mtx_timedlock(mtx_t* mutex, Deadline deadline) {
    return as_c11(lock_any_until(as_mutex(mutex), CLOCK_REALTIME, deadline, CALLER));
}

EXPORTED int mtx_unlock(mtx_t* mutex) {
    return as_c11(unlock_call.load(std::memory_order_relaxed)(as_mutex(mutex), CALLER));
}

EXPORTED int cnd_wait(cnd_t* condition, mtx_t* mutex) {
    return as_c11(
        wait_on_condition(as_condition(condition), as_mutex(mutex), std::nullopt, nullptr, CALLER));
}

EXPORTED int cnd_timedwait(cnd_t* condition, mtx_t* mutex, Deadline deadline) {
    return as_c11(wait_on_condition(as_condition(condition), as_mutex(mutex), std::nullopt,
                                    deadline, CALLER));
}

EXPORTED int cnd_signal(cnd_t* condition) {
    return as_c11(signal_condition(as_condition(condition)));
}

EXPORTED int cnd_broadcast(cnd_t* condition) {
    return as_c11(broadcast_condition(as_condition(condition)));
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
