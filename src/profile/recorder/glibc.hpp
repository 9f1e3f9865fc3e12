/// What the state of glibc's locks means. A mutex's fields are fixed by its ABI, and an rwlock's
/// have been the same since glibc 2.25.
#pragma once

#include <locklab/arch.hpp>

#include <atomic>

#include <pthread.h>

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

/// What pthread_mutex_trylock does, without the call, which would be a third of our cost.
inline bool take_default_mutex(pthread_mutex_t* mutex, int thread_id) {
    auto& fields = mutex->__data;
    if (int free = 0;
        !std::atomic_ref(fields.__lock).compare_exchange_strong(free, 1, std::memory_order_acquire))
        [[unlikely]] {
        return false;
    }
    fields.__owner = thread_id;
    ++fields.__nusers;
    return true;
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
