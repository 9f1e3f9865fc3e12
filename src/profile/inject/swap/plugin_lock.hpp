/// A user's plugin as a lock that can stand in.
#pragma once

#include "profile/inject/swap/memory.hpp"

#include <locklab/locks/futex.hpp>

namespace locklab::swapping {

/// The plugin interface has no try. So every holder also takes a futex lock, for which it competes
/// only with those who try, and they take that alone.
class PluginLock {
public:
    struct Node {
        void* bytes = nullptr;
        /// The serial of the thread that set it up.
        int thread = 0;
        bool holds_plugin = false;
    };

    /// Ends the program if the file is no plugin.
    static void load(const char* path);

    explicit PluginLock(LineMemory* memory);

    void lock(Node& node);
    bool try_lock(Node& node);
    void unlock(Node& node);

private:
    void* bytes_;
    FutexLock inner_;
};

} // namespace locklab::swapping
