/// The platform of the locks that stand in.
#pragma once

#include "profile/inject/swap/memory.hpp"

#include <locklab/platform.hpp>

namespace locklab::swapping {

struct Platform : NativePlatform {
    using Memory = LineMemory;

    /// Not sysconf: in glibc 2.31 that crashes if a lock is taken before the C library has started.
    static unsigned cpu_count() noexcept {
        static const unsigned count = [] {
            cpu_set_t allowed;
            return static_cast<unsigned>(::sched_getaffinity(0, sizeof allowed, &allowed) == 0
                                             ? CPU_COUNT(&allowed)
                                             : CPU_SETSIZE);
        }();
        return count;
    }

    /// A forked child's parking lot must hold none of the parent's threads.
    template <class T>
    static T& per_process() noexcept {
        if constexpr (requires { typename T::Unparking; }) {
            static_assert(sizeof(T) <= sizeof fork_local->parking_lot);
            return *reinterpret_cast<T*>(fork_local->parking_lot.data());
        } else {
            return NativePlatform::per_process<T>();
        }
    }

    /// Every call comes to this library, which must not enter the loader inside a program's lock.
    static constexpr bool spans_modules = false;
};

} // namespace locklab::swapping
