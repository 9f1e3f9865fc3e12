/// Joining what the recorder added up to what the sampler found, so that a wait counts once.
#pragma once

#include "profile/analysis/causes.hpp"

namespace locklab {

/// Gives causes the recorder's names and holders, and adds those that only it saw. Worst first.
void add_recorded(const sampled::Evidence& evidence, std::vector<Cause>& causes);

/// A lock on the heap is named by where it was made or first used.
bool is_global(const ProfiledLock& lock);

} // namespace locklab
