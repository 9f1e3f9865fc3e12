/// The C library's own functions, for what is not swapped.
#pragma once

#include "profile/inject/recorder/real.hpp"

#include <pthread.h>

namespace locklab::swapping {

using preload::Condition;
using preload::Deadline;
using preload::Mutex;

namespace real {

using namespace preload::real;
using preload::condition_version;
using preload::Real;

inline constinit Real<int(Mutex*)> mutex_destroy("pthread_mutex_destroy");
inline constinit Real<int(int, int*)> set_cancel_type("pthread_setcanceltype");
inline constinit Real<int(Condition*)> cond_signal("pthread_cond_signal", condition_version);
inline constinit Real<int(Condition*)> cond_broadcast("pthread_cond_broadcast", condition_version);

} // namespace real
} // namespace locklab::swapping
