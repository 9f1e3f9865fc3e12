/// Telling a pool or a home-made lock from idle workers. Both sleep on a condition, a semaphore or
/// a timer. But a pool's waits are ended by its own users, and while any wait, the same number are
/// inside.
#pragma once

#include "profile/analysis/occupancy.hpp"

namespace locklab {

enum class Refill {
    /// By members that take turns, while the number inside stays at its cap.
    at_cap,
    /// By others, or by members while none need be inside.
    with_room,
    unknown
};

/// For a queue of nature `signal`. Sets its `cap` and `inside` if the answer is `at_cap`.
Refill judge_signals(const Scene& scene, const Queues& queues, WaitQueue& queue,
                     std::span<const Moment> moments);

/// The same for a queue of nature `nap`. Nobody wakes these, so they need stronger signs.
Refill judge_naps(const Scene& scene, const Queues& queues, WaitQueue& queue,
                  std::span<const Moment> moments);

/// Whether one member at a time waits for input from one source, and the rest for their turn to.
bool takes_turns_for_input(const Scene& scene, const Queues& queues,
                           std::span<const Moment> moments);

/// Threads outside the queue, by the part of the moments at which it had turned that they had run.
/// Thread 0 stands for those moments at which none had.
std::map<sampled::ThreadId, double> outsiders_at_turns(const Scene& scene, const WaitQueue& queue,
                                                       std::span<const Moment> moments);

} // namespace locklab
