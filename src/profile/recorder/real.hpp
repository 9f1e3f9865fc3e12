/// The C library's own functions, behind the ones that this library puts in their place.
#pragma once

#include <locklab/arch.hpp>

#include <atomic>

#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>
#include <threads.h>

namespace locklab::preload {

/// A call that comes before our constructor looks the function up itself. Since glibc 2.34, dlsym
/// allocates only when it fails, so that is safe inside an allocator that takes locks.
template <class Function>
class Real {
public:
    constexpr explicit Real(const char* name, const char* version = nullptr)
        : name_(name), version_(version) {}

    template <class... Arguments>
    int operator()(Arguments... arguments) {
        void* function = function_.load(std::memory_order_relaxed);
        return reinterpret_cast<Function*>(function != nullptr ? function
                                                               : look_up())(arguments...);
    }

    [[gnu::noinline]] void* look_up() {
        void* function =
            version_ == nullptr ? ::dlsym(RTLD_NEXT, name_) : ::dlvsym(RTLD_NEXT, name_, version_);
        function_.store(function, std::memory_order_relaxed);
        return function;
    }

private:
    const char* name_;
    const char* version_;
    std::atomic<void*> function_{nullptr};
};

/// x86-64 has an older pthread_cond_t too, which dlsym chose before glibc 2.36.
inline constexpr const char* condition_version = arch::name == "x86_64" ? "GLIBC_2.3.2" : nullptr;

using Mutex = pthread_mutex_t;
using Rwlock = pthread_rwlock_t;
using Deadline = const timespec*;

namespace real {
inline constinit Real<int(Mutex*, const pthread_mutexattr_t*)> mutex_init("pthread_mutex_init");
inline constinit Real<int(Mutex*)> mutex_lock("pthread_mutex_lock");
inline constinit Real<int(Mutex*)> mutex_trylock("pthread_mutex_trylock");
inline constinit Real<int(Mutex*, clockid_t, Deadline)> mutex_clocklock("pthread_mutex_clocklock");
inline constinit Real<int(Mutex*)> mutex_unlock("pthread_mutex_unlock");
inline constinit Real<int(Rwlock*, const pthread_rwlockattr_t*)> rwlock_init("pthread_rwlock_init");
inline constinit Real<int(Rwlock*)> rdlock("pthread_rwlock_rdlock");
inline constinit Real<int(Rwlock*)> wrlock("pthread_rwlock_wrlock");
inline constinit Real<int(Rwlock*)> tryrdlock("pthread_rwlock_tryrdlock");
inline constinit Real<int(Rwlock*)> trywrlock("pthread_rwlock_trywrlock");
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
inline constinit Real<int(sem_t*, clockid_t, Deadline)> sem_clockwait("sem_clockwait");
inline constinit Real<int(pthread_cond_t*, Mutex*)> cond_wait("pthread_cond_wait",
                                                              condition_version);
inline constinit Real<int(pthread_cond_t*, Mutex*, Deadline)>
    cond_timedwait("pthread_cond_timedwait", condition_version);
inline constinit Real<int(pthread_cond_t*, Mutex*, clockid_t, Deadline)>
    cond_clockwait("pthread_cond_clockwait");
inline constinit Real<int(mtx_t*, int)> mtx_init("mtx_init");
inline constinit Real<int(pthread_t, void**)> join("pthread_join");

} // namespace real

} // namespace locklab::preload
