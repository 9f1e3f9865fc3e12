/// Deadlocks in words: who holds and wants what, why none can go on, and what to change.
#pragma once

#include "profile/analysis/waiters.hpp"

namespace locklab {

/// One for each cause, with the threads that are queued behind it.
std::vector<Deadlock> deadlocks_in(const Scene& scene, const sampled::Standstill& standstill);

/// `knots` are the process's.
std::vector<Deadlock> deadlocks_in(const evidence::BlockedProcess& process,
                                   std::span<const Knot> knots, const evidence::Recorded& recorded);

/// Adds those that share no thread with one that is there already, and returns how many that were.
std::size_t add_new_deadlocks(std::vector<Deadlock>& known, std::vector<Deadlock> found);

} // namespace locklab
