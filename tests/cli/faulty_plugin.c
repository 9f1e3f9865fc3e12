/* A mutex with one planted fault, chosen by defining FAULT. */
#include <locklab/plugin.h>

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

enum fault { no_exclusion, deadlock, crash, quit, crash_on_load, other_version, no_unlock };
static const enum fault fault = FAULT;

static void take(void* lock, void* node) {
    (void)node;
    if (fault == crash) {
        raise(SIGSEGV);
    } else if (fault == quit) {
        _exit(0);
    } else if (fault != no_exclusion) {
        pthread_mutex_lock(lock);
    }
}

static void give(void* lock, void* node) {
    (void)node;
    if (fault != no_exclusion && fault != deadlock) {
        pthread_mutex_unlock(lock);
    }
}

const struct locklab_plugin* locklab_get_plugin(void) {
    static struct locklab_plugin plugin = {
        .name = "faulty", .lock_size = sizeof(pthread_mutex_t), .lock = take};
    if (fault == crash_on_load) {
        raise(SIGSEGV);
    }
    plugin.version = fault == other_version ? 99 : LOCKLAB_PLUGIN_VERSION;
    plugin.unlock = fault == no_unlock ? NULL : give;
    return &plugin;
}
