/* A mutex that asks the kernel where its threads and pages are, and prints the answers. With
 * SPY_FAULTS set, each acquisition also takes a page fault on its node and one on its lock. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <locklab/plugin.h>

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { page = 4096 };
static int takes_faults;

static int node_of(void* address) {
    int node = -1;
    syscall(SYS_move_pages, 0, 1UL, &address, NULL, &node, 0);
    return node;
}

static int init(void* lock, const struct locklab_memory* memory) {
    (void)memory;
    takes_faults = getenv("SPY_FAULTS") != NULL;
    fprintf(stderr, "spy lock %d\n", node_of(lock));
    return 0;
}

static int init_node(void* node, const struct locklab_memory* memory) {
    (void)memory;
    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    fprintf(stderr, "spy thread %d %d %d\n", sched_getcpu(), CPU_COUNT(&allowed), node_of(node));
    return 0;
}

static void fault_on(volatile char* address) {
    if (takes_faults) {
        madvise((char*)address, page, MADV_DONTNEED);
        *address = 1;
    }
}

static void take(void* lock, void* node) {
    fault_on(node);
    pthread_mutex_lock(lock);
}

static void give(void* lock, void* node) {
    (void)node;
    fault_on((char*)lock + page);
    pthread_mutex_unlock(lock);
}

const struct locklab_plugin* locklab_get_plugin(void) {
    static const struct locklab_plugin plugin = {
        .version = LOCKLAB_PLUGIN_VERSION,
        .name = "spy",
        .lock_size = 2 * (size_t)page,
        .node_size = page,
        .alignment = page,
        .init = init,
        .init_node = init_node,
        .lock = take,
        .unlock = give,
    };
    return &plugin;
}
