/// The wait graph, after wPerf (Zhou et al., OSDI 2018): each wait is followed to whoever ends it.
#pragma once

#include "profile/analysis/queues.hpp"

namespace locklab {

/// Gives each queue its activity, and what that rests on.
void follow_waits(const Scene& scene, Queues& queues);

} // namespace locklab
