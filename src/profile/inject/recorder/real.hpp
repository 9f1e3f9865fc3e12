/// The functions behind the ones that this library puts in their place, and the few others it
/// calls.
#pragma once

#include "profile/inject/recorder/loader.hpp"

#include <locklab/arch.hpp>

#include <atomic>
#include <cstdio>
#include <ctime>

#include <pthread.h>
#include <semaphore.h>
#include <spawn.h>
#include <threads.h>

namespace locklab::preload {

inline constexpr bool is_x86 = arch::name == "x86_64";
inline constexpr const char* first_version = is_x86 ? "GLIBC_2.2.5" : "GLIBC_2.17";
/// x86-64 has an older pthread_cond_t too, under `first_version`.
inline constexpr const char* condition_version = is_x86 ? "GLIBC_2.3.2" : first_version;

/// What the program would have called without us: the C library's function, or that of a sanitizer
/// or of another preloaded library. `version` may be null.
void* find_next(const char* name, const char* version);

/// The C library's function, whoever else defines the name.
void* find_in_libc(const char* name, const char* version);

/// A call that comes before our constructor looks the function up itself.
template <class Function, auto Find = find_next>
class Real {
public:
    constexpr explicit Real(const char* name, const char* version = nullptr)
        : name_(name), version_(version) {}

    template <class... Arguments>
    auto operator()(Arguments... arguments) {
        return reinterpret_cast<Function*>(address())(arguments...);
    }

    void* address() {
        void* function = function_.load(std::memory_order_relaxed);
        return function != nullptr ? function : look_up();
    }

private:
    [[gnu::noinline]] void* look_up() {
        void* function = Find(name_, version_);
        function_.store(function, std::memory_order_relaxed);
        return function;
    }

    const char* name_;
    const char* version_;
    std::atomic<void*> function_{nullptr};
};

using Mutex = pthread_mutex_t;
using Rwlock = pthread_rwlock_t;
using Condition = pthread_cond_t;
using Deadline = const timespec*;
using Words = char* const*;

namespace real {
inline constinit Real<int(Mutex*, const pthread_mutexattr_t*)> mutex_init("pthread_mutex_init");
inline constinit Real<int(Mutex*)> mutex_lock("pthread_mutex_lock");
inline constinit Real<int(Mutex*)> mutex_trylock("pthread_mutex_trylock");
inline constinit Real<int(Mutex*, Deadline)> mutex_timedlock("pthread_mutex_timedlock");
inline constinit Real<int(Mutex*, clockid_t, Deadline)> mutex_clocklock("pthread_mutex_clocklock");
inline constinit Real<int(Mutex*)> mutex_unlock("pthread_mutex_unlock");
inline constinit Real<int(Rwlock*, const pthread_rwlockattr_t*)> rwlock_init("pthread_rwlock_init");
inline constinit Real<int(Rwlock*)> rdlock("pthread_rwlock_rdlock");
inline constinit Real<int(Rwlock*)> wrlock("pthread_rwlock_wrlock");
inline constinit Real<int(Rwlock*)> tryrdlock("pthread_rwlock_tryrdlock");
inline constinit Real<int(Rwlock*)> trywrlock("pthread_rwlock_trywrlock");
inline constinit Real<int(Rwlock*, Deadline)> timedrdlock("pthread_rwlock_timedrdlock");
inline constinit Real<int(Rwlock*, Deadline)> timedwrlock("pthread_rwlock_timedwrlock");
inline constinit Real<int(Rwlock*, clockid_t, Deadline)> clockrdlock("pthread_rwlock_clockrdlock");
inline constinit Real<int(Rwlock*, clockid_t, Deadline)> clockwrlock("pthread_rwlock_clockwrlock");
inline constinit Real<int(Rwlock*)> rwlock_unlock("pthread_rwlock_unlock");
inline constinit Real<int(pthread_spinlock_t*, int)> spin_init("pthread_spin_init");
inline constinit Real<int(pthread_spinlock_t*)> spin_lock("pthread_spin_lock");
inline constinit Real<int(pthread_spinlock_t*)> spin_trylock("pthread_spin_trylock");
inline constinit Real<int(pthread_spinlock_t*)> spin_unlock("pthread_spin_unlock");
inline constinit Real<int(sem_t*, int, unsigned)> sem_init("sem_init");
inline constinit Real<int(sem_t*)> sem_wait("sem_wait");
inline constinit Real<int(sem_t*)> sem_trywait("sem_trywait");
inline constinit Real<int(sem_t*, Deadline)> sem_timedwait("sem_timedwait");
inline constinit Real<int(sem_t*, clockid_t, Deadline)> sem_clockwait("sem_clockwait");
inline constinit Real<int(Condition*, Mutex*)> cond_wait("pthread_cond_wait", condition_version);
inline constinit Real<int(Condition*, Mutex*, Deadline)> cond_timedwait("pthread_cond_timedwait",
                                                                        condition_version);
inline constinit Real<int(Condition*, Mutex*)> old_cond_wait("pthread_cond_wait", first_version);
inline constinit Real<int(Condition*, Mutex*, Deadline)>
    old_cond_timedwait("pthread_cond_timedwait", first_version);
inline constinit Real<int(Condition*, Mutex*, clockid_t, Deadline)>
    cond_clockwait("pthread_cond_clockwait");
inline constinit Real<int(mtx_t*, int)> mtx_init("mtx_init");
inline constinit Real<int(pthread_t, void**)> join("pthread_join");

inline constinit Real<int(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*)>
    create("pthread_create");
inline constinit Real<int(thrd_t*, thrd_start_t, void*)> thrd_create("thrd_create");
inline constinit Real<int(const char*, Words)> execv("execv");
inline constinit Real<int(const char*, Words)> execvp("execvp");
inline constinit Real<int(const char*, Words, Words)> execve("execve");
inline constinit Real<int(const char*, Words, Words)> execvpe("execvpe");
inline constinit Real<int(int, Words, Words)> fexecve("fexecve");
inline constinit Real<int(int, const char*, Words, Words, int)> execveat("execveat");
using Spawn = int(pid_t*, const char*, const posix_spawn_file_actions_t*, const posix_spawnattr_t*,
                  Words, Words);
inline constexpr const char* spawn_version = is_x86 ? "GLIBC_2.15" : first_version;
inline constinit Real<Spawn> spawn("posix_spawn", spawn_version);
inline constinit Real<Spawn> spawnp("posix_spawnp", spawn_version);
inline constinit Real<int(const char*)> system("system");
inline constinit Real<FILE*(const char*, const char*)> popen("popen");
inline constinit Real<int(int, int)> setns("setns");
inline constinit Real<int(int)> mlockall("mlockall");
} // namespace real

/// For our own use. A replacement might take a lock and so call us again, fake the time, or take
/// our work for the program's.
namespace libc {
inline constinit Real<int(clockid_t, timespec*), find_in_libc> clock_gettime("clock_gettime",
                                                                             "GLIBC_2.17");
inline constinit Real<long(long, ...), find_in_libc> syscall("syscall", first_version);
inline constinit Real<int(pthread_t, clockid_t*), find_in_libc>
    cpu_clock_of("pthread_getcpuclockid", first_version);
inline constinit Real<int(int (*)(dl_phdr_info*, std::size_t, void*), void*), find_in_libc>
    iterate_objects("dl_iterate_phdr", first_version);
} // namespace libc

/// At start-up, since later another thread may be changing the loader's list.
void look_up_all();

bool is_in_libc(void* function);

/// Whether a library behind us, such as a sanitizer's, has lock functions of its own.
bool are_locks_replaced();

} // namespace locklab::preload
