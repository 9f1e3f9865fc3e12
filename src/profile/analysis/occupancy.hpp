/// What a queue's other members are doing while some wait in it.
#pragma once

#include "profile/analysis/queues.hpp"

namespace locklab {

/// One round at which threads waited in the queue.
struct Moment {
    std::size_t round = 0;
    std::size_t waiters = 0;
    /// Those that were already in the same wait at the round before.
    std::size_t long_waiters = 0;
    /// Members that are alive, and wait neither here nor in the same function for something else.
    std::vector<sampled::ThreadId> away{};
    /// Whether a wait had ended since the round before.
    bool has_turned = false;
};

/// Of all the rounds that were kept, or of an even sample where those and the members are many.
std::vector<Moment> moments_of(const Scene& scene, const Queues& queues, const WaitQueue& queue);

/// The part of the rounds at which the queue had waiters.
double presence_of(const Scene& scene, const WaitQueue& queue, std::span<const Moment> moments);

/// The function and line that a thread sleeps in. Empty while it runs.
std::string place_at(const Scene& scene, sampled::ThreadId thread, std::size_t round);

} // namespace locklab
