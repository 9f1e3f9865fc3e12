/// The steps of each kind of call: what is tried, what is recorded, and when the real function
/// runs. Out-of-line steps are static, so that the compiler can specialise them for their callers.
#pragma once

#include "profile/inject/recorder/ledger.hpp"
#include "profile/inject/recorder/real.hpp"

#include <cerrno>

namespace locklab::preload {

inline Object object_of(const volatile pthread_spinlock_t* lock) {
    return {.address = const_cast<const int*>(lock), .type = Type::spinlock};
}

inline Object object_of(const sem_t* semaphore) {
    return {.address = semaphore, .type = Type::semaphore};
}

/// A robust mutex whose owner died has been acquired all the same.
inline bool is_acquired(int result) {
    return result == 0 || result == EOWNERDEAD;
}

/// With anything else the real call fails even on a free lock, so trying first would differ.
inline bool is_valid(Deadline deadline, clockid_t clock = CLOCK_REALTIME) {
    // The compiler has been told that it is never null, but glibc takes that to mean no limit.
    asm("" : "+r"(deadline));
    return deadline != nullptr && (clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC) &&
           deadline->tv_nsec >= 0 && deadline->tv_nsec < 1'000'000'000;
}

/// Returns EBUSY if the call has to wait. Some locks are only looked at: glibc's trylock leaves an
/// unrecoverable robust mutex locked, and a sanitizer draws no lock order from a try.
template <class Lock, class Try, class Block>
[[gnu::always_inline]] inline int try_first(Lock* lock, bool is_shared, Try& try_once,
                                            Block block) {
    bool may_try = !must_not_try_locks;
    if constexpr (std::is_same_v<Lock, Mutex>) {
        may_try = may_try && (glibc::kind_of(lock) & glibc::robust) == 0;
    }
    if (may_try) [[likely]] {
        return try_once(lock);
    }
    return glibc::looks_taken(lock, is_shared, self.thread->thread_id) ? EBUSY : block();
}

template <class Block>
[[gnu::noinline]] static int wait_for(const Attempt& attempt, Waiting how, Block block) {
    begin_wait(attempt, how);
    const int result = block();
    end_wait(attempt);
    // An error-checking mutex that refuses a relock has not waited for anyone.
    if (result == EDEADLK) {
        attempt.thread.unbooked_wait_ns = 0;
    } else if (!is_acquired(result)) {
        shared->origins[attempt.thread.wanted.origin].failed_waits.fetch_add(
            1, std::memory_order_relaxed);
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
[[gnu::noinline, gnu::flatten]] static int block_on(Lock* lock, bool is_shared, const void* caller,
                                                    Try& try_once, Block& block,
                                                    int first_try = not_tried) {
    const auto untimed = [&block, lock] { return block(lock); };
    return acquire(
        object_of(lock), is_shared, Waiting::for_lock, caller,
        [&] { return first_try == EBUSY ? EBUSY : try_first(lock, is_shared, try_once, untimed); },
        untimed);
}

/// Goes on from glibc::announce_waiter(). If the mutex has come free, the book-keeping has taken
/// the place of a futex wait that returns at once. It must not also save the unlock's system call.
inline int finish_announced_wait(Mutex* mutex) {
    const int result = real::mutex_lock(mutex);
    if (result == 0) {
        __atomic_store_n(&mutex->__data.__lock, glibc::has_waiters, __ATOMIC_RELAXED);
    }
    return result;
}

/// For a default mutex that a try has found taken. Its holder learns of us first, as it would
/// alone.
[[gnu::noinline, gnu::flatten]] inline int lock_busy_mutex(Mutex* mutex, const void* caller) {
    const bool has_it = glibc::announce_waiter(mutex, self.thread->thread_id);
    return acquire(
        object_of_private(mutex), false, Waiting::for_lock, caller,
        [has_it] { return has_it ? 0 : EBUSY; },
        [=] { return has_it ? 0 : finish_announced_wait(mutex); });
}

template <bool IsOutermost>
[[gnu::always_inline]] inline int lock_default_mutex(Mutex* mutex, const void* caller) {
    const auto take = [mutex, id = self.thread->thread_id] {
        return glibc::take_default_mutex(mutex, id) ? 0 : EBUSY;
    };
    const int tried = acquire_quietly<IsOutermost>(object_of_private(mutex), false, caller, take);
    if (tried == 0) [[likely]] {
        return 0;
    }
    return tried == EBUSY ? lock_busy_mutex(mutex, caller)
                          : block_on(mutex, false, caller, real::mutex_trylock, real::mutex_lock);
}

[[gnu::noinline, gnu::flatten]] inline int lock_inner_mutex(Mutex* mutex, const void* caller) {
    return lock_default_mutex<false>(mutex, caller);
}

/// An outermost lock has code of its own, which checks no order and so saves no registers.
[[gnu::always_inline]] inline int lock_mutex(Mutex* mutex, const void* caller) {
    arch::prefetch_for_writing(mutex);
    if (!glibc::is_default(mutex) || !may_be_quiet()) [[unlikely]] {
        return block_on(mutex, false, caller, real::mutex_trylock, real::mutex_lock);
    }
    return self.thread->depth == 0 ? lock_default_mutex<true>(mutex, caller)
                                   : lock_inner_mutex(mutex, caller);
}

template <class Function>
[[gnu::always_inline]] inline int lock_rwlock(Rwlock* lock, bool is_shared, const void* caller,
                                              Function& try_once, Function& block) {
    const Object object = object_of(lock);
    const int tried = may_be_quiet() ? acquire_quietly<false>(object, is_shared, caller,
                                                              [&] { return try_once(lock); })
                                     : not_tried;
    return tried == 0 ? 0 : block_on(lock, is_shared, caller, try_once, block, tried);
}

/// `clock_argument` is for the functions that take one. The others use CLOCK_REALTIME.
template <class Lock, class Try, class Block, class... Clock>
int block_until(Lock* lock, bool is_shared, const void* caller, Try& try_once, Block& block,
                Deadline deadline, Clock... clock_argument) {
    const auto timed = [&] { return block(lock, clock_argument..., deadline); };
    return acquire(
        object_of(lock), is_shared, Waiting::with_timeout, caller,
        [&] {
            return is_valid(deadline, clock_argument...)
                       ? try_first(lock, is_shared, try_once, timed)
                       : timed();
        },
        timed);
}

template <class Lock, class Function>
[[gnu::noinline]] static int release_with_entries(Lock* lock, const void* caller,
                                                  Function& unlock) {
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
    const Held* held = untimed_hold(lock);
    if (held == nullptr || is_blame_due(*self.thread, type, *held)) [[unlikely]] {
        return release_with_entries(lock, caller, unlock);
    }
    --self.thread->depth;
    return unlock(lock);
}

[[gnu::noinline]] inline int release_any_mutex(Mutex* mutex, const void* caller) {
    return release(mutex, caller, real::mutex_unlock);
}

/// If nobody has to be woken, nobody is to blame either.
[[gnu::always_inline]] inline int unlock_mutex(Mutex* mutex, const void* caller) {
    if (untimed_hold(mutex) != nullptr && glibc::is_default(mutex)) [[likely]] {
        Thread& thread = *self.thread;
        --thread.depth;
        if (glibc::release_default_mutex(mutex)) [[likely]] {
            return 0;
        }
        ++thread.depth;
    }
    return release_any_mutex(mutex, caller);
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
    const auto call = [&] { return block() == 0 ? 0 : errno; };
    const auto try_once = [&] {
        if (must_not_try_locks && how != Waiting::no) {
            return glibc::looks_taken(semaphore) ? EBUSY : call();
        }
        return real::sem_trywait(semaphore) == 0 ? 0 : (errno == EAGAIN ? EBUSY : errno);
    };
    const int result = acquire(object_of(semaphore), false, how, caller, try_once, call);
    errno = result == 0 ? callers_errno : (result == EBUSY ? EAGAIN : result);
    return result == 0 ? 0 : -1;
}

template <class Block, class... Clock>
int take_semaphore_until(sem_t* semaphore, const void* caller, Block& block, Deadline deadline,
                         Clock... clock_argument) {
    const auto timed = [&] { return block(semaphore, clock_argument..., deadline); };
    return is_valid(deadline, clock_argument...)
               ? take_semaphore(semaphore, Waiting::with_timeout, caller, timed)
               : timed();
}

} // namespace locklab::preload
