/// Waiting for a swapped mutex in a way that can be given up, which our locks' queues do not allow.
///
/// Such waiters sleep on the mutex's kind. Their bit there sends each unlock the slow way, which
/// wakes one to try the lock. A lock with a queue may never be free, so one that wakes and loses
/// becomes the heir, and the next unlock hands the lock over without releasing it. An ordinary
/// release comes before each hand-over, so neither kind of waiter starves.
#pragma once

#include "profile/inject/swap/real.hpp"

namespace locklab::swapping {

bool is_valid(Deadline deadline);
bool is_before(const timespec& one, const timespec& other);

/// Shorter than any sleep that the kernel grants an ordinary thread.
inline constexpr long shortest_nap_ns = 20'000;

/// Unlike nanosleep(), no cancellation point.
void nap(long nanoseconds);

/// Returns 0, ETIMEDOUT or EINVAL. With a null deadline there is no limit. A thread that may be
/// cancelled at any moment is cancelled only while it sleeps.
int lock_outside_queue(Mutex* mutex, clockid_t clock, Deadline deadline);

/// Unlocks a swapped mutex that may have such waiters.
void unlock_and_wake(Mutex* mutex);

} // namespace locklab::swapping
