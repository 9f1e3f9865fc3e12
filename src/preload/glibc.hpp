/// What the state of glibc's locks means. A mutex's fields are fixed by its ABI, and an rwlock's
/// have been the same since glibc 2.25.
#pragma once

#include <locklab/arch.hpp>

#include <atomic>

#include <pthread.h>

namespace locklab::preload::glibc {

// Bits of a mutex's kind.
inline constexpr int robust = 16;
inline constexpr int process_shared = 128;

inline int kind_of(const pthread_mutex_t* mutex) {
    return __atomic_load_n(&mutex->__data.__kind, __ATOMIC_RELAXED);
}

inline bool is_default(const pthread_mutex_t* mutex) {
    return kind_of(mutex) == 0;
}

inline int word_of(const pthread_mutex_t* mutex) {
    return __atomic_load_n(&mutex->__data.__lock, __ATOMIC_RELAXED);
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

/// A waiter that has been woken, and has not yet run, leaves the word at 1.
inline bool may_block_others(const pthread_mutex_t* mutex) {
    arch::prefetch_for_writing(mutex);
    return !is_default(mutex) || word_of(mutex) != 1;
}

/// Of overlapping readers, the last to leave kept the writer out. The others only passed through.
inline bool may_block_others(const pthread_rwlock_t* lock) {
    constexpr unsigned write_phase = 1;
    constexpr unsigned has_writer = 2;
    constexpr unsigned flag_bits = 3;
    arch::prefetch_for_writing(lock);
    const unsigned state = __atomic_load_n(&lock->__data.__readers, __ATOMIC_RELAXED);
    return (state & write_phase) != 0 || ((state & has_writer) != 0 && state >> flag_bits <= 1);
}

inline bool may_block_others(const pthread_spinlock_t* /*lock*/) {
    return true;
}

} // namespace locklab::preload::glibc
