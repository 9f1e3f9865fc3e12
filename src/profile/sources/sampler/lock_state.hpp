/// What a futex call and the memory around its word say about the lock. glibc's layouts are part of
/// its ABI, and an rwlock's has been the same since 2.25. Each is checked as it is read.
#pragma once

#include "profile/sources/sampler/watch.hpp"

namespace locklab {

struct LockState {
    /// Absent where this look cannot tell.
    std::optional<sampled::ResourceKind> kind{};
    /// Where the lock starts, which for an rwlock is not where its waiters sleep.
    std::uint64_t address = 0;
    /// As the lock has it, and that thread if it is alive and watched. For `thread_end`, that
    /// thread.
    unsigned holder_id = 0;
    FoundTask holder{};
    unsigned readers = 0;
    /// Its frames are a pthread lock's, and its memory is not what glibc's would be.
    bool has_other_layout = false;
};

LockState read_lock_state(ProcessTree& tree, WatchedProcess& process, const FutexWait& wait,
                          const StackMeaning& meaning);

LockState read_pthread_mutex(ProcessTree& tree, WatchedProcess& process, std::uint64_t address);

} // namespace locklab
