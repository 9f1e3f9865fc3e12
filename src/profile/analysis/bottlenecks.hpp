/// Queues whose waits are ended by a thread that is never idle, while CPUs are.
#pragma once

#include "profile/analysis/occupancy.hpp"

namespace locklab {

/// For the queues that are neither locks nor pools. Gives those that lead to such a thread,
/// directly or through others that wait for it, their `awaited` or `far_process`, and if enough
/// threads wait for it their activity.
void find_bottlenecks(const Scene& scene, Queues& queues, std::span<WaitQueue* const> candidates);

} // namespace locklab
