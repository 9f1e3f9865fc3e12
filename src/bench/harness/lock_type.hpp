/// A kind of lock, described without its C++ type.
#pragma once

#include <locklab/arch.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory_resource>

namespace locklab {

using LockCall = void (*)(void* lock, void* node);

/// A critical section, for a lock that may run it on another thread.
struct SectionCall {
    void (*run)(void* argument);
    void* argument;

    template <class Section>
    static SectionCall to(Section& section) {
        return {.run = [](void* what) { (*static_cast<Section*>(what))(); }, .argument = &section};
    }

    void operator()() const { run(argument); }
};

/// A lock without a shared side has its exclusive calls in both places.
struct LockCalls {
    LockCall acquire = nullptr;
    LockCall release = nullptr;
    LockCall acquire_shared = nullptr;
    LockCall release_shared = nullptr;
    /// Only for a delegation lock.
    void (*delegate)(void* lock, void* node, SectionCall section) = nullptr;
    /// Only for a wrapper that wants to know which sections only read.
    void (*delegate_reading)(void* lock, void* node, SectionCall section) = nullptr;

    [[nodiscard]] auto delegate_for(bool only_reads) const {
        return only_reads && delegate_reading != nullptr ? delegate_reading : delegate;
    }

    [[nodiscard]] bool has_shared_side() const { return acquire_shared != acquire; }
};

/// What a lock that elides has counted in one node.
struct Transactions {
    std::uint64_t started = 0;
    std::uint64_t aborted = 0;
};

/// Locks and nodes are never destroyed: they live until their trial's process ends.
struct LockType {
    std::size_t size = 0;
    std::size_t alignment = 1;
    /// Builds a lock at `place`. Whatever else the lock needs comes from `memory`.
    std::function<void(void* place, std::pmr::memory_resource& memory)> construct;
    /// Builds the state of one acquisition, on the thread that will use it.
    std::function<void*(std::pmr::memory_resource& memory)> make_node;
    LockCalls calls;
    Transactions (*transactions)(const void* node) = nullptr;
};

} // namespace locklab
