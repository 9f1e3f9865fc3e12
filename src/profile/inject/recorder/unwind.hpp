/// Walking up the calling thread's stack without ever faulting.
///
/// libgcc's unwinder trusts every word that it finds, and so crashes at the top of a coroutine's
/// stack. This one checks each address first, and stops at the first frame that makes no sense.
#pragma once

#include "profile/inject/recording/recording.hpp"

namespace locklab::preload {

struct Walk {
    std::size_t depth = 0;
    /// The words on the stack that hold return addresses, innermost first.
    std::array<const std::uintptr_t*, recording::deepest_stack> words{};
};

/// AArch64 may keep a signature in the upper bits.
inline std::uintptr_t return_address_in(const std::uintptr_t* word) {
    return *word & ((std::uintptr_t{1} << recording::Place::offset_bits) - 1);
}

/// From the frame that returns to `first_wanted`, outwards. Empty if that is not reached.
Walk walk_stack(std::uintptr_t first_wanted);

/// To be called once, at start-up.
void find_main_stack();

} // namespace locklab::preload
