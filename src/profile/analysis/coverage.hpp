/// Whether enough was seen and explained for an all-clear.
#pragma once

#include "profile/analysis/findings.hpp"

namespace locklab {

/// `findings` has all its parts up to the causes.
Coverage judge_coverage(const Findings& findings);

/// Semaphores mostly measure idleness, and are left out.
double recorded_waiting_ns(const Profile& recorded);

} // namespace locklab
