/// What the holders of contended locks are doing while others wait.
#pragma once

#include "profile/sources/sampler/lock_state.hpp"

namespace locklab {

struct AwaitedLock {
    sampled::ResourceId id = 0;
    std::vector<FoundTask> waiters;
};

/// What threads now sleep on that is a lock, or may be one. Most waiters first.
std::vector<AwaitedLock> awaited_locks(Watch& watch);

/// Reads the lock that a sleeping thread waits for. For a file, its holder is the one thread of the
/// process that took it.
LockState lock_awaited_by(Watch& watch, const FoundTask& waiter);

/// To be called after each round of looks. A key round also notes whose end threads wait for.
void note_holders(Watch& watch, Instant now);

} // namespace locklab
