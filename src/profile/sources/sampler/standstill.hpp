/// Finding the threads that have long waited for a lock, and those that they wait for.
#pragma once

#include "profile/sources/sampler/watch.hpp"

namespace locklab {

/// Empty unless none of them moved while it was being read, so that it is true of one instant.
sampled::Standstill find_standstill(Watch& watch, Instant now);

} // namespace locklab
