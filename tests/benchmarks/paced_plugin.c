/* A spinlock whose holder now and then stands still for PER_MILLE of the time since it last did.
 * A fixed delay in every acquisition is no known slowdown under contention: it can even speed a
 * lock up, by keeping threads out of each other's way. This one costs its share in any state. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier): POSIX names it. */
#include <locklab/plugin.h>

#include <stdatomic.h>
#include <time.h>

struct paced {
    atomic_int held;
    unsigned turns;
    long long resumed;
};

static long long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (time.tv_sec * 1000000000LL) + time.tv_nsec;
}

static void take(void* address, void* node) {
    (void)node;
    struct paced* lock = address;
    while (atomic_exchange_explicit(&lock->held, 1, memory_order_acquire) != 0) {
    }
    if (++lock->turns % 512 == 0) {
        const long long start = now();
        /* A longer time is the first, or one in which the holder was preempted. */
        const long long since = start - lock->resumed < 500000 ? start - lock->resumed : 0;
        do {
            lock->resumed = now();
        } while (lock->resumed - start < since * PER_MILLE / 1000);
    }
}

static void give(void* address, void* node) {
    (void)node;
    struct paced* lock = address;
    atomic_store_explicit(&lock->held, 0, memory_order_release);
}

const struct locklab_plugin* locklab_get_plugin(void) {
    static const struct locklab_plugin plugin = {
        .version = LOCKLAB_PLUGIN_VERSION,
        .name = "paced",
        .lock_size = sizeof(struct paced),
        .lock = take,
        .unlock = give,
    };
    return &plugin;
}
