#include "profile/inject/swap/plugin_lock.hpp"

#include <locklab/plugin.h>

#include <algorithm>
#include <cstring>
#include <memory>
#include <utility>

#include <dlfcn.h>

namespace locklab::swapping {
namespace {

constinit const locklab_plugin* plugin = nullptr;

/// The mutexes that a plugin is itself built on must stay glibc's.
template <class Call>
void in_plugin(Call call) {
    const bool was_in_plugin = std::exchange(self.is_in_plugin, true);
    call();
    self.is_in_plugin = was_in_plugin;
}

/// Zeroed, as nothing is ever given back when a plugin stands in.
void* allocate_for_plugin(void* /*context*/, std::size_t size, std::size_t alignment) {
    alignment = std::max(alignment, arch::isolation);
    size = (size + arch::isolation) / arch::isolation * arch::isolation;
    std::size_t room = size + alignment - arch::isolation;
    void* start = LineMemory::allocate(room);
    return std::align(alignment, size, start, room);
}

/// In `bytes`, unless they are null.
void* make_for_plugin(void* bytes, std::size_t size, int (*init)(void*, const locklab_memory*)) {
    static constexpr locklab_memory memory{.allocate = allocate_for_plugin, .context = nullptr};
    bytes = bytes == nullptr ? allocate_for_plugin(nullptr, size, plugin->alignment)
                             : std::memset(bytes, 0, size);
    in_plugin([&] {
        if (init != nullptr && init(bytes, &memory) != 0) {
            fail("the plugin's init function failed", "", "");
        }
    });
    return bytes;
}

} // namespace

void PluginLock::load(const char* path) {
    in_plugin([path] {
        void* library = ::dlopen(path, RTLD_NOW | RTLD_LOCAL);
        void* entry = library == nullptr ? nullptr : ::dlsym(library, "locklab_get_plugin");
        if (entry == nullptr) {
            fail("cannot load the plugin that LOCKLAB_LOCK names: ", ::dlerror(), "");
        }
        plugin = reinterpret_cast<decltype(&locklab_get_plugin)>(entry)();
    });
    if (plugin == nullptr || plugin->version != LOCKLAB_PLUGIN_VERSION || plugin->lock == nullptr ||
        plugin->unlock == nullptr) {
        fail("'", path, "' is no lock that this library can use; `locklab verify -l` says why");
    }
}

PluginLock::PluginLock(LineMemory* /*memory*/)
    : bytes_(make_for_plugin(nullptr, plugin->lock_size, plugin->init)) {}

void PluginLock::lock(Node& node) {
    // The nodes of a thread that has ended go to others.
    if (const int thread = own_serial(); std::exchange(node.thread, thread) != thread)
        [[unlikely]] {
        node.bytes = make_for_plugin(node.bytes, plugin->node_size, plugin->init_node);
    }
    in_plugin([&] { plugin->lock(bytes_, node.bytes); });
    node.holds_plugin = true;
    inner_.lock();
}

bool PluginLock::try_lock(Node& node) {
    node.holds_plugin = false;
    return inner_.try_lock();
}

void PluginLock::unlock(Node& node) {
    void* const bytes = bytes_; // Read first: the next holder may destroy the mutex.
    inner_.unlock();
    if (node.holds_plugin) {
        in_plugin([&] { plugin->unlock(bytes, node.bytes); });
    }
}

} // namespace locklab::swapping
