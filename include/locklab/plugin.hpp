/// Bring your own lock, from C++:
///
///     #include <locklab/plugin.hpp>
///     LOCKLAB_PLUGIN("my-lock", MyLock)
///
/// MyLock is default-constructible, with lock() and unlock(), or with lock(Node&) and unlock(Node&)
/// for a nested type Node. If it has lock_shared() and unlock_shared(), in either form, readers use
/// them.
#pragma once

#include <locklab/plugin.h>

#include <algorithm>
#include <new>

namespace locklab {

template <class Lock>
concept TakesNode = requires(Lock& lock, typename Lock::Node& node) { lock.lock(node); };

template <class Lock>
concept SharesWithNode =
    requires(Lock& lock, typename Lock::Node& node) { lock.lock_shared(node); };

template <class Lock>
concept HasSharedSide = SharesWithNode<Lock> || requires(Lock& lock) { lock.lock_shared(); };

/// Any lock's calls in one form, with or without a node.
template <class Lock>
struct UniformCalls {
    static void lock(void* lock, [[maybe_unused]] void* node) {
        if constexpr (TakesNode<Lock>) {
            static_cast<Lock*>(lock)->lock(*static_cast<typename Lock::Node*>(node));
        } else {
            static_cast<Lock*>(lock)->lock();
        }
    }

    static void unlock(void* lock, [[maybe_unused]] void* node) {
        if constexpr (TakesNode<Lock>) {
            static_cast<Lock*>(lock)->unlock(*static_cast<typename Lock::Node*>(node));
        } else {
            static_cast<Lock*>(lock)->unlock();
        }
    }

    static void lock_shared(void* lock, [[maybe_unused]] void* node) {
        if constexpr (SharesWithNode<Lock>) {
            static_cast<Lock*>(lock)->lock_shared(*static_cast<typename Lock::Node*>(node));
        } else {
            static_cast<Lock*>(lock)->lock_shared();
        }
    }

    static void unlock_shared(void* lock, [[maybe_unused]] void* node) {
        if constexpr (SharesWithNode<Lock>) {
            static_cast<Lock*>(lock)->unlock_shared(*static_cast<typename Lock::Node*>(node));
        } else {
            static_cast<Lock*>(lock)->unlock_shared();
        }
    }
};

template <class Lock>
locklab_plugin make_plugin(const char* name) {
    locklab_plugin plugin{};
    plugin.version = LOCKLAB_PLUGIN_VERSION;
    plugin.name = name;
    plugin.lock_size = sizeof(Lock);
    plugin.alignment = alignof(Lock);
    plugin.init = [](void* lock, const locklab_memory*) {
        new (lock) Lock();
        return 0;
    };
    plugin.lock = UniformCalls<Lock>::lock;
    plugin.unlock = UniformCalls<Lock>::unlock;
    if constexpr (TakesNode<Lock> || SharesWithNode<Lock>) {
        using Node = typename Lock::Node;
        plugin.node_size = sizeof(Node);
        plugin.alignment = std::max(alignof(Lock), alignof(Node));
        plugin.init_node = [](void* node, const locklab_memory*) {
            new (node) Node();
            return 0;
        };
    }
    if constexpr (HasSharedSide<Lock>) {
        plugin.lock_shared = UniformCalls<Lock>::lock_shared;
        plugin.unlock_shared = UniformCalls<Lock>::unlock_shared;
    }
    return plugin;
}

} // namespace locklab

/// Once in a shared object, outside any namespace.
#define LOCKLAB_PLUGIN(name, ...)                                                                  \
    extern "C" const locklab_plugin* locklab_get_plugin() {                                        \
        static const locklab_plugin locklab_own_plugin =                                           \
            ::locklab::make_plugin<__VA_ARGS__>(name);                                             \
        return &locklab_own_plugin;                                                                \
    }
