/// From some registers and a copy of a stack to its calls, with no need for frame pointers.
#pragma once

#include "profile/native/code_reader.hpp"
#include "profile/target/proc_files.hpp"

namespace locklab {

/// All that /proc shows of a sleeping thread's registers.
inline Registers registers_in(const proc::BlockedCall& call) {
    Registers registers{.pc = call.pc};
    registers.set(roles_of(native_isa()).stack_pointer, call.stack_pointer);
    return registers;
}

struct Unwound {
    /// Return addresses, innermost first, after `registers.pc`. A function that was left by a tail
    /// call has no frame, and is put in as its start plus one.
    std::vector<std::uint64_t> calls{};
    /// Where in the stack each return address was found, and what was there. A stack that has the
    /// same has the same calls.
    std::vector<std::pair<std::size_t, std::uint64_t>> slots{};
    /// Whether more of the stack might have given more calls.
    bool is_cut = false;
};

/// `stack` starts at the stack pointer.
Unwound unwind(AddressSpace& memory, CodeReader& code, Registers registers,
               std::span<const std::uint8_t> stack);

} // namespace locklab
