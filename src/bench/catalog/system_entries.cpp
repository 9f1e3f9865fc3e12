/// The locks of the C and C++ libraries.
#include "bench/catalog/entries.hpp"

#include <cerrno>
#include <mutex>

#include <pthread.h>
#include <semaphore.h>

namespace locklab {
namespace {

template <int Type, int Protocol = PTHREAD_PRIO_NONE>
class PthreadMutex {
public:
    PthreadMutex() {
        pthread_mutexattr_t attributes;
        ::pthread_mutexattr_init(&attributes);
        // Setting even the default type would turn off glibc's own lock elision.
        if constexpr (Type != PTHREAD_MUTEX_DEFAULT) {
            ::pthread_mutexattr_settype(&attributes, Type);
        }
        ::pthread_mutexattr_setprotocol(&attributes, Protocol);
        const int error = ::pthread_mutex_init(&mutex_, &attributes);
        ::pthread_mutexattr_destroy(&attributes);
        if (error != 0) {
            throw unable("the kernel does not support this kind of mutex: " + errno_text(error));
        }
    }

    void lock() { ::pthread_mutex_lock(&mutex_); }
    void unlock() { ::pthread_mutex_unlock(&mutex_); }

private:
    pthread_mutex_t mutex_{};
};

class PthreadSpin {
public:
    PthreadSpin() { ::pthread_spin_init(&lock_, PTHREAD_PROCESS_PRIVATE); }
    void lock() { ::pthread_spin_lock(&lock_); }
    void unlock() { ::pthread_spin_unlock(&lock_); }

private:
    pthread_spinlock_t lock_{};
};

class PthreadRwlock {
public:
    void lock() { ::pthread_rwlock_wrlock(&lock_); }
    void unlock() { ::pthread_rwlock_unlock(&lock_); }
    void lock_shared() { ::pthread_rwlock_rdlock(&lock_); }
    void unlock_shared() { ::pthread_rwlock_unlock(&lock_); }

private:
    pthread_rwlock_t lock_ = PTHREAD_RWLOCK_INITIALIZER;
};

class PosixSemaphore {
public:
    PosixSemaphore() { ::sem_init(&semaphore_, 0, 1); }

    void lock() {
        while (::sem_wait(&semaphore_) != 0 && errno == EINTR) {
        }
    }

    void unlock() { ::sem_post(&semaphore_); }

private:
    sem_t semaphore_{};
};

} // namespace

std::vector<LockEntry> system_entries() {
    return {
        called_entry<PthreadMutex<PTHREAD_MUTEX_DEFAULT>>(
            {"pthread-mutex", "system", "none", "sleeps", "the usual default"}),
        called_entry<PthreadMutex<PTHREAD_MUTEX_ADAPTIVE_NP>>({"pthread-adaptive", "system", "none",
                                                               "spins, then sleeps",
                                                               "short sections, with glibc"}),
        called_entry<PthreadMutex<PTHREAD_MUTEX_DEFAULT, PTHREAD_PRIO_INHERIT>>(
            {"pthread-pi", "system", "priority", "waits in the kernel", "real-time threads"}),
        called_entry<PthreadSpin>(
            {"pthread-spin", "system", "none", "spins on one line", "a portable spinlock"}),
        called_entry<PthreadRwlock>(
            {"pthread-rwlock", "system", "readers", "sleeps", "long reads, rare writes"}),
        called_entry<PosixSemaphore>(
            {"posix-sem", "system", "none", "sleeps", "release by another thread"}),
        called_entry<std::mutex>({"std-mutex", "system", "none", "sleeps", "portable C++"}),
    };
}

} // namespace locklab
