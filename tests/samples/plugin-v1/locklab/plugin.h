/* Bring your own lock: the C interface of a locklab plugin.
 *
 * A plugin is a shared object that exports locklab_get_plugin(). Each trial loads it into a fresh
 * process, makes its locks and nodes, and ends that process without destroying them.
 */
#ifndef LOCKLAB_PLUGIN_H
#define LOCKLAB_PLUGIN_H

/* NOLINTBEGIN(modernize-*): this header is C. */
#include <stddef.h>
#include <stdint.h>

#define LOCKLAB_PLUGIN_VERSION 1

/* Zeroed memory on the right NUMA node. For use during init calls only, and never freed. */
struct locklab_memory {
    void* (*allocate)(void* context, size_t size, size_t alignment);
    void* context;
};

/* A node is the state of one acquisition, such as an MCS queue node. It belongs to one thread, and
 * unlock gets the node that lock had. A thread may hold two locks, and release them in any order.
 * Locks and nodes start zeroed, and are aligned to at least 128 bytes.
 */
struct locklab_plugin {
    uint32_t version; /* LOCKLAB_PLUGIN_VERSION. First in every version. */
    const char* name;
    size_t lock_size;
    size_t node_size; /* 0 if the lock has no nodes. */
    size_t alignment; /* Of both. 0, or a power of two up to 4096. */

    /* Optional. They return 0, or an errno value. init_node runs on the node's own thread. */
    int (*init)(void* lock, const struct locklab_memory* memory);
    int (*init_node)(void* node, const struct locklab_memory* memory);

    void (*lock)(void* lock, void* node);
    void (*unlock)(void* lock, void* node);

    /* Optional, both or neither. Without them, readers take the lock as writers do. */
    void (*lock_shared)(void* lock, void* node);
    void (*unlock_shared)(void* lock, void* node);
};

#ifdef __cplusplus
extern "C" {
#endif

__attribute__((visibility("default"))) const struct locklab_plugin* locklab_get_plugin(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */

#endif
