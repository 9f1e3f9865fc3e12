/// The lock that stands in for the program's mutexes.
#pragma once

#include "profile/inject/swap/real.hpp"

#include <atomic>

namespace locklab::swapping {

/// Calls on a mutex that has been swapped.
struct StandIn {
    /// Puts a free lock in the mutex. Fails only at the memory limit, and then not if `must`.
    bool (*build)(Mutex* mutex, bool must) = nullptr;
    void (*lock)(Mutex* mutex) = nullptr;
    bool (*try_lock)(Mutex* mutex) = nullptr;
    void (*unlock)(Mutex* mutex) = nullptr;
    bool (*is_held)(Mutex* mutex) = nullptr;
    /// For a timed lock.
    unsigned spins_before_sleep = 0;
};

/// pthread_mutex_lock or pthread_mutex_unlock, for a mutex in any state.
using MutexCall = int (*)(Mutex* mutex, const void* caller);

/// All null if no lock was chosen.
[[gnu::visibility("hidden")]] extern constinit StandIn stand_in;
/// These have the chosen lock's code inlined.
[[gnu::visibility("hidden")]] extern constinit std::atomic<MutexCall> lock_call;
[[gnu::visibility("hidden")]] extern constinit std::atomic<MutexCall> unlock_call;

/// Ends the program if there is no such lock, or if it cannot run here.
void choose_stand_in(const char* name);

/// Only from a constructor: it opens the file, and so calls malloc.
void choose_plugin(const char* path);

} // namespace locklab::swapping
