/// Read-write locks, with one of our reader-writer locks in their bytes.
///
///     | the lock, which is free when zeroed | claim | writer | glibc's own, untouched |
///      0                                     20      24       28
#pragma once

#include "profile/inject/swap/real.hpp"

namespace locklab::swapping {

using preload::Rwlock;

enum class Side { read, write };

/// Ends the program if there is no such reader-writer lock.
void choose_rwlock_stand_in(const char* name);

/// These take a lock in any state, and return what the C library's would.
int note_made(int result, Rwlock* lock, const void* caller);
int lock_rwlock(Rwlock* lock, Side side, const void* caller);
int try_rwlock(Rwlock* lock, Side side, const void* caller);
int lock_rwlock_until(Rwlock* lock, Side side, clockid_t clock, Deadline deadline,
                      const void* caller);
int unlock_rwlock(Rwlock* lock, const void* caller);

} // namespace locklab::swapping
