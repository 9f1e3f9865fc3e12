/* A spinlock that wastes STEPS multiplications in every acquisition: a planted regression. */
#include <locklab/plugin.h>

#include <stdatomic.h>

static void take(void* lock, void* node) {
    (void)node;
    while (atomic_exchange_explicit((atomic_int*)lock, 1, memory_order_acquire) != 0) {
    }
    unsigned long value = 3;
    for (int step = STEPS; step > 0; --step) {
        value *= value;
        __asm__ volatile("" : "+r"(value));
    }
}

static void give(void* lock, void* node) {
    (void)node;
    atomic_store_explicit((atomic_int*)lock, 0, memory_order_release);
}

const struct locklab_plugin* locklab_get_plugin(void) {
    static const struct locklab_plugin plugin = {
        .version = LOCKLAB_PLUGIN_VERSION,
        .name = "slowed",
        .lock_size = sizeof(atomic_int),
        .lock = take,
        .unlock = give,
    };
    return &plugin;
}
