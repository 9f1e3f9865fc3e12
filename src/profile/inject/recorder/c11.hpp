/// In glibc, C11's types are pthread's, but its functions do not go through the pthread names.
#pragma once

#include <cerrno>

#include <pthread.h>
#include <threads.h>

namespace locklab::preload {

inline pthread_mutex_t* as_mutex(mtx_t* mutex) {
    return reinterpret_cast<pthread_mutex_t*>(mutex);
}

inline int as_c11(int result) {
    switch (result) {
    case 0:
        return thrd_success;
    case EBUSY:
        return thrd_busy;
    case ETIMEDOUT:
        return thrd_timedout;
    default:
        return result == ENOMEM ? thrd_nomem : thrd_error;
    }
}

} // namespace locklab::preload
