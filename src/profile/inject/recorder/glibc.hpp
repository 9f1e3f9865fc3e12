/// What the state of glibc's locks means. A mutex's fields are fixed by its ABI, and an rwlock's
/// have been the same since glibc 2.25.
#pragma once

#include <locklab/arch.hpp>

#include <atomic>

#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>

/// From glibc 2.32.
// NOLINTNEXTLINE(*-reserved-identifier,*-redundant-declaration,*-naming,*-static-initializers)
extern "C" [[gnu::weak, gnu::visibility("default")]] char __libc_single_threaded;

namespace locklab::preload::glibc {

// Bits of a mutex's kind.
inline constexpr int robust = 16;
inline constexpr int has_priority_protocol = 32 | 64;
inline constexpr int process_shared = 128;
inline constexpr int elided = 256;
/// Set by asking for a normal mutex by name, as mtx_init does.
inline constexpr int never_elided = 512;

// An rwlock's state: three flags, and above them the number of readers.
inline constexpr unsigned write_phase = 1;
inline constexpr unsigned writer_holds_or_waits = 2;
inline constexpr unsigned flag_bits = 3;

inline int kind_of(const pthread_mutex_t* mutex) {
    return __atomic_load_n(&mutex->__data.__kind, __ATOMIC_RELAXED);
}

inline bool is_default(const pthread_mutex_t* mutex) {
    return (kind_of(mutex) & ~never_elided) == 0;
}

inline int word_of(const pthread_mutex_t* mutex) {
    return __atomic_load_n(&mutex->__data.__lock, __ATOMIC_RELAXED);
}

inline unsigned state_of(const pthread_rwlock_t* lock) {
    return __atomic_load_n(&lock->__data.__readers, __ATOMIC_RELAXED);
}

inline bool has_writer(const pthread_rwlock_t* lock) {
    return (state_of(lock) & writer_holds_or_waits) != 0;
}

/// As in glibc, a process with one thread needs no atomic instruction.
inline bool change_word(pthread_mutex_t* mutex, int from, int to, std::memory_order order) {
    const std::atomic_ref word(mutex->__data.__lock);
    if (&__libc_single_threaded != nullptr && __libc_single_threaded != 0 &&
        word.load(std::memory_order_relaxed) == from) {
        word.store(to, std::memory_order_relaxed);
        return true;
    }
    return word.compare_exchange_strong(from, to, order, std::memory_order_relaxed);
}

/// What pthread_mutex_trylock does, without the call, which would be a third of our cost.
inline bool take_default_mutex(pthread_mutex_t* mutex, int thread_id) {
    if (!change_word(mutex, 0, 1, std::memory_order_acquire)) [[unlikely]] {
        return false;
    }
    mutex->__data.__owner = thread_id;
    ++mutex->__data.__nusers;
    return true;
}

/// A default mutex's word when its unlock must wake a thread.
inline constexpr int has_waiters = 2;

/// What pthread_mutex_lock does next after a failed try. Returns true if that took the mutex.
inline bool announce_waiter(pthread_mutex_t* mutex, int thread_id) {
    if (word_of(mutex) == has_waiters ||
        std::atomic_ref(mutex->__data.__lock).exchange(has_waiters, std::memory_order_acquire) !=
            0) {
        return false;
    }
    mutex->__data.__owner = thread_id;
    ++mutex->__data.__nusers;
    return true;
}

/// What pthread_mutex_unlock does when nobody has to be woken. Otherwise the mutex stays held.
inline bool release_default_mutex(pthread_mutex_t* mutex) {
    auto& fields = mutex->__data;
    const int owner = fields.__owner;
    fields.__owner = 0;
    --fields.__nusers;
    if (change_word(mutex, 1, 0, std::memory_order_release)) [[likely]] {
        return true;
    }
    fields.__owner = owner;
    ++fields.__nusers;
    return false;
}

// Whether a call would wait, for when we may not try the lock. It can change at any moment.

inline bool looks_taken(const pthread_mutex_t* mutex, bool /*is_shared*/, int thread_id) {
    constexpr int priority_protect = 64;
    constexpr int ceiling_shift = 19;
    const int kind = kind_of(mutex);
    const int holder = word_of(mutex) &
                       ((kind & priority_protect) != 0 ? (1 << ceiling_shift) - 1 : FUTEX_TID_MASK);
    const bool is_ours = (kind & robust) != 0 ? holder == thread_id
                                              : __atomic_load_n(&mutex->__data.__owner,
                                                                __ATOMIC_RELAXED) == thread_id;
    constexpr int type_bits = 3;
    const bool may_relock = (kind & type_bits) == PTHREAD_MUTEX_RECURSIVE ||
                            (kind & type_bits) == PTHREAD_MUTEX_ERRORCHECK;
    return holder != 0 && !(is_ours && may_relock);
}

inline bool looks_taken(const pthread_rwlock_t* lock, bool is_shared, int /*thread_id*/) {
    const unsigned state = state_of(lock);
    const bool writers_go_first =
        lock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    return is_shared ? (state & writer_holds_or_waits) != 0 &&
                           ((state & write_phase) != 0 || writers_go_first)
                     : (state & writer_holds_or_waits) != 0 || state >> flag_bits != 0;
}

inline bool looks_taken(const pthread_spinlock_t* lock, bool /*is_shared*/, int /*thread_id*/) {
    return *lock != (arch::name == "x86_64" ? 1 : 0);
}

inline bool looks_taken(const sem_t* semaphore) {
    return __atomic_load_n(reinterpret_cast<const unsigned*>(semaphore), __ATOMIC_RELAXED) == 0;
}

// For the holder: false if any waiter is waiting for something else than the end of this hold.
// The unlock is about to write the line that these read.

/// An inner unlock of a recursive mutex releases nothing. A waiter that has been woken, and has not
/// yet run, leaves the word at 1.
inline bool may_block_others(const pthread_mutex_t* mutex) {
    arch::prefetch_for_writing(mutex);
    return __atomic_load_n(&mutex->__data.__count, __ATOMIC_RELAXED) <= 1 &&
           ((kind_of(mutex) & (robust | has_priority_protocol | elided)) != 0 ||
            word_of(mutex) != 1);
}

/// A reader that came after the writer, and is not the last to leave, has only passed through.
inline bool may_block_others(const pthread_rwlock_t* lock, bool came_after_writer) {
    arch::prefetch_for_writing(lock);
    const unsigned state = state_of(lock);
    return (state & write_phase) != 0 || ((state & writer_holds_or_waits) != 0 &&
                                          (!came_after_writer || state >> flag_bits <= 1));
}

} // namespace locklab::preload::glibc
