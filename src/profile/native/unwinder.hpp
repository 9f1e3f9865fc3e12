/// From some registers and a copy of a stack to its calls, with no need for frame pointers.
#pragma once

#include "profile/native/code_reader.hpp"
#include "profile/target/proc_files.hpp"

namespace locklab {

/// How much of a stack is copied. Frames beyond it are left out.
inline constexpr std::size_t stack_copy_size = 8192;

/// All that /proc shows of a sleeping thread's registers.
inline Registers registers_in(const proc::BlockedCall& call) {
    Registers registers{.pc = call.pc};
    registers.set(roles_of(native_isa()).stack_pointer, call.stack_pointer);
    return registers;
}

/// Return addresses, innermost first, after `registers.pc`. `stack` starts at the stack pointer.
/// A function that was left by a tail call has no frame, and is put in as its start plus one.
std::vector<std::uint64_t> unwind(AddressSpace& memory, CodeReader& code, Registers registers,
                                  std::span<const std::uint8_t> stack);

} // namespace locklab
