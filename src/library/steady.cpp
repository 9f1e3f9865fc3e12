/// The C interface of the steady lock. It needs no C++ runtime.
#include <locklab/locks/steady.hpp>
#include <locklab/steady.h>

namespace {

static_assert(sizeof(locklab::SteadyLock) == sizeof(locklab_steady) &&
              alignof(locklab::SteadyLock) == alignof(locklab_steady));

locklab::SteadyLock& inside(locklab_steady* lock) {
    return *reinterpret_cast<locklab::SteadyLock*>(lock);
}

} // namespace

void locklab_steady_lock(locklab_steady* lock) {
    inside(lock).lock();
}

void locklab_steady_unlock(locklab_steady* lock) {
    inside(lock).unlock();
}

bool locklab_steady_try_lock(locklab_steady* lock) {
    return inside(lock).try_lock();
}

bool locklab_steady_try_lock_for(locklab_steady* lock, uint64_t nanoseconds) {
    return inside(lock).try_lock_for(std::chrono::duration<uint64_t, std::nano>(nanoseconds));
}
