/// The locks of the C and C++ libraries.
#include "catalog/entries.hpp"

#include <pthread.h>

namespace locklab {
namespace {

class PthreadMutex {
public:
    void lock() { ::pthread_mutex_lock(&mutex_); }
    void unlock() { ::pthread_mutex_unlock(&mutex_); }

private:
    pthread_mutex_t mutex_ = PTHREAD_MUTEX_INITIALIZER;
};

class PthreadSpin {
public:
    PthreadSpin() { ::pthread_spin_init(&lock_, PTHREAD_PROCESS_PRIVATE); }
    void lock() { ::pthread_spin_lock(&lock_); }
    void unlock() { ::pthread_spin_unlock(&lock_); }

private:
    pthread_spinlock_t lock_{};
};

} // namespace

std::vector<LockEntry> system_entries() {
    return {
        called_entry<PthreadMutex>(
            {"pthread-mutex", "system", "none", "sleeps", "the usual default"}),
        called_entry<PthreadSpin>(
            {"pthread-spin", "system", "none", "spins on one line", "a portable ttas"}),
    };
}

} // namespace locklab
