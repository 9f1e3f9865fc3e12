#include "profile/recorder/real.hpp"

namespace locklab::preload::real {
namespace {

/// dlsym takes the loader's lock and clears dlerror(), so it must not be left for the program's
/// calls.
[[gnu::constructor]] void look_up_all() {
    [](auto&... functions) {
        (functions.look_up(), ...);
    }(mutex_init, mutex_lock, mutex_trylock, mutex_clocklock, mutex_unlock, rwlock_init, rdlock,
      wrlock, tryrdlock, trywrlock, clockrdlock, clockwrlock, rwlock_unlock, spin_init, spin_lock,
      spin_trylock, spin_unlock, sem_init, sem_wait, sem_trywait, sem_clockwait, cond_wait,
      cond_timedwait, cond_clockwait, mtx_init, join);
}

} // namespace
} // namespace locklab::preload::real
