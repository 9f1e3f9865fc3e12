/// Deciding, once for each mutex, whether it is swapped or stays glibc's.
#pragma once

#include "profile/inject/swap/real.hpp"
#include "profile/inject/swap/selection.hpp"

namespace locklab::swapping {

/// Returns whether the stand-in serves this mutex. If so, the mutex is ready for its calls.
bool adopt(Mutex* mutex, const void* caller, Meeting meeting = Meeting::used);

} // namespace locklab::swapping
