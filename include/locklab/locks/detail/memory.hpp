#pragma once

#include <memory_resource>

namespace locklab::detail {

/// What a lock allocates from. A platform without the C++ runtime names its own `Memory`, with the
/// allocate() and deallocate() of a memory resource.
template <class Platform>
struct MemoryOf {
    using Type = std::pmr::memory_resource;
};

template <class Platform>
    requires requires { typename Platform::Memory; }
struct MemoryOf<Platform> {
    using Type = typename Platform::Memory;
};

} // namespace locklab::detail
