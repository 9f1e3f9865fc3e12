/* Bring your own critical section: the C interface of a workload for `locklab run -w ./mine.so`.
 *
 * It is a shared object that exports locklab_get_workload(). Each trial loads it into a fresh
 * process, creates its state, has every thread repeat its operation, audits it, and ends that
 * process without destroying anything.
 */
#ifndef LOCKLAB_WORKLOAD_H
#define LOCKLAB_WORKLOAD_H

/* NOLINTBEGIN(modernize-*,readability-implicit-bool-conversion): this header is C. */
#include <locklab/plugin.h>

#define LOCKLAB_WORKLOAD_VERSION 1

/* The default says what kind it is: a count "1024", a number "1.5", a time "50ns", a share "80%",
 * or a choice "lru|fifo", whose first is the default. A share called "reads" is what --reads sets,
 * and brings --writers with it.
 */
struct locklab_parameter {
    const char* name; /* Small letters, digits and dashes. */
    const char* default_value;
    const char* help; /* Optional. */
};

struct locklab_setup {
    unsigned threads;
    uint32_t locks; /* 1, unless create() asks for more here: up to 65,536. */
    /* Times are in nanoseconds, shares from 0 to 1, and a choice is its position. */
    double (*parameter)(const struct locklab_setup* setup, const char* name);
    struct locklab_memory memory; /* It lies where --memory says. */
    const void* host;
};

typedef void (*locklab_section)(void* argument);

/* One for each thread. A workload uses the first two fields, and the functions below. */
struct locklab_thread {
    unsigned index; /* From 0. */
    void* own;      /* The workload's. Null at first. */

    uint64_t random;
    uint64_t reads_below;
    uint8_t took[2]; /* Whether this operation has taken an exclusive side, and a shared one. */
    uint32_t depth;
    uint32_t plain_depth;
    uint32_t locks;
    char* first_lock;
    size_t lock_stride;
    void* nodes[2];
    void (*lock[2])(void* lock, void* node);
    void (*unlock[2])(void* lock, void* node);
    /* For a lock that is handed the section, and for requests that are out of bounds. */
    void (*run_otherwise)(struct locklab_thread* thread, uint32_t lock, int is_shared,
                          locklab_section section, void* argument);
    const void* host;
};

struct locklab_workload {
    uint32_t version; /* LOCKLAB_WORKLOAD_VERSION. First in every version. */
    const char* name;
    const struct locklab_parameter* parameters;
    size_t parameter_count;
    int holds_two_locks; /* Whether one section is ever run inside another. Two is the most. */

    void* (*create)(struct locklab_setup* setup); /* Optional. Returns the state. */
    void (*operate)(void* state, struct locklab_thread* thread);
    /* Optional. Returns what is wrong, or null. `operations` is the count of all threads'. */
    const char* (*audit)(void* state, uint64_t operations);
};

/* From 0 to `bound` - 1, from this thread's own seeded sequence (SplitMix64). */
static inline uint32_t locklab_random(struct locklab_thread* thread, uint32_t bound) {
    uint64_t mixed = thread->random += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ (mixed >> 30U)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27U)) * 0x94d049bb133111ebU;
    return (uint32_t)(((mixed >> 32U) * bound) >> 32U);
}

/* Whether this operation should only read, by --reads or --writers. */
static inline int locklab_should_read(struct locklab_thread* thread) {
    return locklab_random(thread, UINT32_MAX) < thread->reads_below;
}

/* Whether this section can be run between a plain lock and unlock. */
static inline int locklab_is_plain(const struct locklab_thread* thread, uint32_t lock) {
    return thread->depth < thread->plain_depth && lock < thread->locks;
}

/* Runs `section` under the lock with this number. It may run on another thread, so it must not use
 * thread-local state.
 */
static inline void locklab_run_locked(struct locklab_thread* thread, uint32_t lock, int is_shared,
                                      locklab_section section, void* argument) {
    const uint32_t depth = thread->depth;
    const int side = is_shared != 0;
    if (!locklab_is_plain(thread, lock)) {
        thread->run_otherwise(thread, lock, side, section, argument);
        return;
    }
    void* place = thread->first_lock + (lock * thread->lock_stride);
    thread->lock[side](place, thread->nodes[depth]);
    /* Where the section is inlined and calls nothing, the compiler drops this store. */
    thread->depth = depth + 1;
    section(argument);
    thread->depth = depth;
    thread->unlock[side](place, thread->nodes[depth]);
    thread->took[side] = 1;
}

#ifdef __cplusplus
extern "C" {
#endif

__attribute__((visibility("default"))) const struct locklab_workload* locklab_get_workload(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,readability-implicit-bool-conversion) */

#endif
