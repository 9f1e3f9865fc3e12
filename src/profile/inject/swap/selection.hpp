/// Swapping only some mutexes. protocol.hpp has the syntax of selectors.
#pragma once

#include "profile/inject/swap/real.hpp"

namespace locklab::swapping {

/// How the library first meets a mutex.
enum class Meeting { made, used };

/// An empty text selects every mutex. One that cannot be read ends the program.
void read_selectors(const char* text);

[[nodiscard]] bool has_selectors();

/// `caller` is the return address of the program's call.
[[nodiscard]] bool is_selected(const void* lock, const void* caller, Meeting meeting);

} // namespace locklab::swapping
