/// Another library's mutex as a plugin, so that it is called as ours are.
#include <locklab/plugin.hpp>

#if defined(PEER_tbb)
#include <oneapi/tbb/spin_mutex.h>

LOCKLAB_PLUGIN("tbb", tbb::spin_mutex)
#elif defined(PEER_absl)
#include <absl/synchronization/mutex.h>

namespace {
struct Peer {
    // Distributions may build Abseil with its debugging checks on.
    Peer() { absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore); }
    // Abseil 20250814 added the standard names, and later ones deprecate its own.
#if !defined(ABSL_LTS_RELEASE_VERSION) || ABSL_LTS_RELEASE_VERSION >= 20250814
    void lock() { mutex.lock(); }
    void unlock() { mutex.unlock(); }
#else
    void lock() { mutex.Lock(); }
    void unlock() { mutex.Unlock(); }
#endif
    absl::Mutex mutex;
};
} // namespace

LOCKLAB_PLUGIN("absl", Peer)
#else
#include <nsync_mu.h>

namespace {
struct Peer {
    void lock() { nsync::nsync_mu_lock(&mutex); }
    void unlock() { nsync::nsync_mu_unlock(&mutex); }
    nsync::nsync_mu mutex{};
};
} // namespace

LOCKLAB_PLUGIN("nsync", Peer)
#endif
