/// The pthread calls, for a mutex in any state: new, swapped, inherited through fork, or glibc's.
/// Each returns what the real one would. `caller` is the return address of the program's call.
#pragma once

#include "profile/inject/swap/real.hpp"

#include <optional>

namespace locklab::swapping {

int note_made(int result, Mutex* mutex, const void* caller);
int destroy_any(Mutex* mutex);
int lock_any(Mutex* mutex, const void* caller);
int try_lock_any(Mutex* mutex, const void* caller);
int unlock_any(Mutex* mutex, const void* caller);
int lock_any_until(Mutex* mutex, clockid_t clock, Deadline deadline, const void* caller);

/// `deadline` may be null. Without a clock, it is on that of the condition variable.
int wait_on_condition(Condition* condition, Mutex* mutex, std::optional<clockid_t> clock,
                      Deadline deadline, const void* caller);

int signal_condition(Condition* condition);
int broadcast_condition(Condition* condition);

int change_cancel_type(int type, int* old_type);

} // namespace locklab::swapping
