/// One of our locks, or of glibc's, as a plugin, so that all are called in the same way.
#include <locklab/locks/bravo.hpp>
#include <locklab/locks/clh.hpp>
#include <locklab/locks/futex.hpp>
#include <locklab/locks/mcs.hpp>
#include <locklab/locks/steady.hpp>
#include <locklab/locks/ticket.hpp>
#include <locklab/plugin.hpp>

#include <shared_mutex>

#include <pthread.h>

#if defined(CLASS)
LOCKLAB_PLUGIN("ours", locklab::CLASS)
#elif defined(RWLOCK)
LOCKLAB_PLUGIN("glibc", std::shared_mutex)
#elif defined(LOCK)
LOCKLAB_PLUGIN("ours", locklab::LOCK<locklab::NativePlatform>)
#else
/// glibc's own functions go straight into the table, with no wrapper to slow them. They ignore the
/// second argument, as both calling conventions allow.
const locklab_plugin* locklab_get_plugin() {
    static const locklab_plugin glibc = [] {
        using Call = void (*)(void*, void*);
        using Any = void (*)();
        locklab_plugin plugin{};
        plugin.version = LOCKLAB_PLUGIN_VERSION;
        plugin.name = "glibc";
        plugin.lock_size = sizeof(pthread_mutex_t);
#if defined(ADAPTIVE)
        plugin.init = [](void* lock, const locklab_memory*) {
            new (lock) pthread_mutex_t PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
            return 0;
        };
#endif
        plugin.lock = reinterpret_cast<Call>(reinterpret_cast<Any>(pthread_mutex_lock));
        plugin.unlock = reinterpret_cast<Call>(reinterpret_cast<Any>(pthread_mutex_unlock));
        return plugin;
    }();
    return &glibc;
}
#endif
