/// Finding a lock object's record, and telling a new lock from an old one at the same address.
///
/// std::mutex and std::shared_mutex call neither init nor destroy. But glibc leaves some bytes of a
/// private mutex or rwlock unused, and every constructor zeroes them. A tag there leads straight to
/// the record, and a missing tag means a new lock. Other objects are looked up by address, and
/// their init functions announce a new one.
#pragma once

#include "profile/inject/recorder/glibc.hpp"
#include "profile/inject/recorder/process.hpp"

#include <locklab/arch.hpp>

#include <pthread.h>

namespace locklab::preload {

struct Object {
    const void* address;
    Type type;
    /// Both null where there is no room.
    std::uint64_t* tag = nullptr;
    std::uint32_t* last_owner = nullptr;
};

/// For a mutex that is neither robust nor shared between processes.
inline Object object_of_private(pthread_mutex_t* mutex) {
    return {.address = mutex,
            .type = Type::mutex,
            .tag = reinterpret_cast<std::uint64_t*>(&mutex->__data.__list.__prev),
            .last_owner = reinterpret_cast<std::uint32_t*>(&mutex->__data.__list.__next)};
}

inline Object object_of(pthread_mutex_t* mutex) {
    // We read a lock before the C library writes it. Without this, its line would cross twice.
    arch::prefetch_for_writing(mutex);
    // A robust mutex uses its list, and other processes would fight over a shared one's.
    if ((glibc::kind_of(mutex) & (glibc::robust | glibc::process_shared)) != 0) [[unlikely]] {
        return {.address = mutex, .type = Type::mutex};
    }
    return object_of_private(mutex);
}

inline Object object_of(pthread_rwlock_t* lock) {
    static_assert(offsetof(pthread_rwlock_t, __data.__flags) + (2 * sizeof(unsigned)) ==
                  sizeof(pthread_rwlock_t));
    arch::prefetch_for_writing(lock);
    if (lock->__data.__shared != 0) [[unlikely]] {
        return {.address = lock, .type = Type::rwlock};
    }
    return {.address = lock,
            .type = Type::rwlock,
            .tag = &lock->__data.__pad2,
            .last_owner = &lock->__data.__flags + 1};
}

/// The record's id, or 0 if this image has not tagged the object. A copy has the wrong address.
inline std::uint32_t tagged_id(const Object& object, const Thread& thread) {
    const std::uint64_t tag =
        object.tag == nullptr ? 0 : __atomic_load_n(object.tag, __ATOMIC_ACQUIRE);
    const auto id = static_cast<std::uint32_t>(tag);
    if (tag >> 32U != thread.image || id > Recording::most_locks ||
        shared->locks[id].address != object.address) [[unlikely]] {
        return 0;
    }
    return id;
}

/// Finds or makes the record. `is_being_made` is for init functions. Returns 0 if a table is full.
std::uint32_t look_up(const Object& object, Thread& thread, const void* return_address,
                      bool is_being_made);

inline std::uint32_t identify(const Object& object, Thread& thread, const void* return_address) {
    const std::uint32_t id = tagged_id(object, thread);
    if (id != 0) [[likely]] {
        return id;
    }
    // A copy, so that the original can stay in registers.
    return look_up(Object(object), thread, return_address, false);
}

} // namespace locklab::preload
