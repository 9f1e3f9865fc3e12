/// What a futex call and the memory around its word say about the lock. glibc's layouts are part of
/// its ABI, and an rwlock's has been the same since 2.25.
#pragma once

#include "profile/sources/sampler/watch.hpp"

namespace locklab {

struct FutexWait {
    std::uint64_t address = 0;
    std::uint32_t value = 0;
    bool is_private = false;
    bool has_timeout = false;
    /// The kernel keeps the holder's id in the word.
    bool inherits_priority = false;
    /// As a condition variable, a semaphore or a timed lock waits, and a plain lock does not.
    bool is_bitset = false;
};

/// Nothing for other calls, and for futex calls that do not sleep.
std::optional<FutexWait> futex_wait_in(const proc::BlockedCall& call);

struct LockState {
    samples::Layout layout = samples::Layout::unknown;
    /// Where the lock starts, which for an rwlock is not where its waiters sleep.
    std::uint64_t address = 0;
    /// As the lock has it, and that thread if it is alive and watched. For `thread_end`, that
    /// thread.
    unsigned holder_id = 0;
    FoundTask holder{};
    unsigned readers = 0;
};

LockState read_lock_state(ProcessTree& tree, Process& process, const FutexWait& wait,
                          const StackMeaning& meaning);

} // namespace locklab
