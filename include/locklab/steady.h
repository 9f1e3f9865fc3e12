/* The steady lock, from C. Link with -llocklab_steady, or CMake's locklab::steady.
 *
 *     static struct locklab_steady lock;
 *     locklab_steady_lock(&lock);
 *
 * It is ready when zeroed, needs no destruction, and is for the threads of one process.
 */
#ifndef LOCKLAB_STEADY_H
#define LOCKLAB_STEADY_H

/* NOLINTBEGIN(modernize-*): this header is C. */
#include <stdbool.h>
#include <stdint.h>

struct locklab_steady {
    uint32_t opaque[2];
};

#ifdef __cplusplus
extern "C" {
#endif

void locklab_steady_lock(struct locklab_steady* lock);
void locklab_steady_unlock(struct locklab_steady* lock);

/* They return whether they took it. */
bool locklab_steady_try_lock(struct locklab_steady* lock);
bool locklab_steady_try_lock_for(struct locklab_steady* lock, uint64_t nanoseconds);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */

#endif
