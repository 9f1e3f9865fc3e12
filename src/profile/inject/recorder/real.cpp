#include "profile/inject/recorder/real.hpp"

namespace locklab::preload {

void* find_in_libc(const char* name, const char* version) {
    return find_definition(name, version, true).address;
}

void* find_next(const char* name, const char* version) {
    return find_definition(name, version, false).address;
}

void look_up_all() {
    using namespace real;
    [](auto&... functions) {
        (functions.address(), ...);
    }(mutex_init, mutex_lock, mutex_trylock, mutex_timedlock, mutex_clocklock, mutex_unlock,
      rwlock_init, rdlock, wrlock, tryrdlock, trywrlock, timedrdlock, timedwrlock, clockrdlock,
      clockwrlock, rwlock_unlock, spin_init, spin_lock, spin_trylock, spin_unlock, real::sem_init,
      real::sem_wait, real::sem_trywait, real::sem_timedwait, real::sem_clockwait, cond_wait,
      cond_timedwait, old_cond_wait, old_cond_timedwait, cond_clockwait, real::mtx_init, join,
      create, real::thrd_create, real::execv, real::execvp, real::execve, real::execvpe,
      real::fexecve, real::execveat, spawn, spawnp, real::system, real::popen, real::setns,
      real::mlockall, libc::clock_gettime, libc::syscall, libc::cpu_clock_of,
      libc::iterate_objects);
}

bool is_in_libc(void* function) {
    LoadedObject found{};
    return find_object(function, found) && Definition{.object = found.map}.is_glibcs();
}

bool are_locks_replaced() {
    using namespace real;
    return [](auto&... functions) {
        return (!is_in_libc(functions.address()) || ...);
    }(mutex_lock, mutex_trylock, mutex_unlock, rdlock, wrlock, spin_lock, real::sem_wait);
}

} // namespace locklab::preload
