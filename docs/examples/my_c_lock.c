/* A locklab plugin in C: a ticket lock that keeps its ticket in the node.
 *
 *     cc -O2 -shared -fPIC -Iinclude docs/examples/my_c_lock.c -o mine.so
 *     locklab run --locks ./mine.so,ticket
 */
#include <locklab/plugin.h>

#include <stdatomic.h>

struct ticket_lock {
    atomic_uint next;
    atomic_uint serving;
};

static void take(void* lock, void* node) {
    struct ticket_lock* self = lock;
    unsigned* ticket = node;
    *ticket = atomic_fetch_add_explicit(&self->next, 1, memory_order_relaxed);
    while (atomic_load_explicit(&self->serving, memory_order_acquire) != *ticket) {
    }
}

static void give(void* lock, void* node) {
    struct ticket_lock* self = lock;
    const unsigned* ticket = node;
    atomic_store_explicit(&self->serving, *ticket + 1, memory_order_release);
}

const struct locklab_plugin* locklab_get_plugin(void) {
    /* Locks start zeroed, so this one needs no init. */
    static const struct locklab_plugin plugin = {
        .version = LOCKLAB_PLUGIN_VERSION,
        .name = "my-c-lock",
        .lock_size = sizeof(struct ticket_lock),
        .node_size = sizeof(unsigned),
        .lock = take,
        .unlock = give,
    };
    return &plugin;
}
