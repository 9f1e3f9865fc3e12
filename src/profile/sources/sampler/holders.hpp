/// What the holders of contended locks are doing while others wait.
#pragma once

#include "profile/sources/sampler/lock_state.hpp"

namespace locklab {

struct WaitedWord {
    samples::WordId id = 0;
    std::vector<FoundTask> waiters;
};

/// The words that threads now sleep on, but for those where they are known to be idle.
std::vector<WaitedWord> waited_words(Watch& watch);

/// Reads the lock that a sleeping thread waits for. For a file, its holder is the one thread of the
/// process that holds it.
LockState lock_awaited_by(Watch& watch, const FoundTask& waiter);

/// To be called after each round of looks.
void note_holders(Watch& watch, const WaitedWord& word);

} // namespace locklab
