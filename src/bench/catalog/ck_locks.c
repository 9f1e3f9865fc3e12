#include "bench/catalog/ck_locks.h"

#if LOCKLAB_HAS_CK
#include <ck_spinlock.h>

/* The ticket and MCS locks are ready when zeroed. */

static void ticket_lock(void* lock, void* node) {
    (void)node;
    ck_spinlock_ticket_lock(lock);
}

static void ticket_unlock(void* lock, void* node) {
    (void)node;
    ck_spinlock_ticket_unlock(lock);
}

const struct locklab_plugin locklab_ck_ticket = {
    .lock_size = sizeof(ck_spinlock_ticket_t),
    .lock = ticket_lock,
    .unlock = ticket_unlock,
};

static void mcs_lock(void* lock, void* node) {
    ck_spinlock_mcs_lock((ck_spinlock_mcs_t*)lock, node);
}

static void mcs_unlock(void* lock, void* node) {
    ck_spinlock_mcs_unlock((ck_spinlock_mcs_t*)lock, node);
}

const struct locklab_plugin locklab_ck_mcs = {
    .lock_size = sizeof(ck_spinlock_mcs_t),
    .node_size = sizeof(ck_spinlock_mcs_context_t),
    .lock = mcs_lock,
    .unlock = mcs_unlock,
};

/* A CLH lock and a CLH node are each a pointer to a cell. Cells get lines of their own, as ours do.
 */
static int clh_init(void* pointer, const struct locklab_memory* memory) {
    const size_t line = 128;
    ck_spinlock_clh_init((ck_spinlock_clh_t**)pointer,
                         memory->allocate(memory->context, line, line));
    return 0;
}

static void clh_lock(void* lock, void* node) {
    ck_spinlock_clh_lock((ck_spinlock_clh_t**)lock, *(ck_spinlock_clh_t**)node);
}

static void clh_unlock(void* lock, void* node) {
    (void)lock;
    ck_spinlock_clh_unlock((ck_spinlock_clh_t**)node);
}

const struct locklab_plugin locklab_ck_clh = {
    .lock_size = sizeof(ck_spinlock_clh_t*),
    .node_size = sizeof(ck_spinlock_clh_t*),
    .init = clh_init,
    .init_node = clh_init,
    .lock = clh_lock,
    .unlock = clh_unlock,
};
#endif
