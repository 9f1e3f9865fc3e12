/// From some registers and a copy of a stack to its calls, with no need for frame pointers.
#pragma once

#include "profile/sampler/code_reader.hpp"

namespace locklab {

/// How much of a stack is copied. Frames beyond it are left out.
inline constexpr std::size_t stack_copy_size = 8192;

/// Return addresses, innermost first, after `registers.pc`. `stack` starts at the stack pointer.
/// A function that was left by a tail call has no frame, and is put in as its start plus one.
std::vector<std::uint64_t> unwind(AddressSpace& memory, CodeReader& code, Registers registers,
                                  std::span<const std::uint8_t> stack);

} // namespace locklab
