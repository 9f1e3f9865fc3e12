/// With more threads than CPUs, a woken thread waits for a CPU before it can take its lock. The
/// program counts that as waiting for the lock, and the scheduler does not tell it from preemption.
#pragma once

#include "profile/evidence/evidence.hpp"

namespace locklab {

/// For each thread whose switches were counted: the part of its wait for CPUs that followed a
/// wake-up. A least-squares fit over the looks gives one delay for a wake-up, and one for a
/// preemption. Thread 0 stands for them all. Empty if too few were counted.
std::map<sampled::ThreadId, double> shares_after_waking(const sampled::Evidence& evidence);

} // namespace locklab
