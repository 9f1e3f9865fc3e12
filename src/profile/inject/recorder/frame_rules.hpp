/// Reading .eh_frame, as the DWARF standard and the Linux Standard Base describe it, for the three
/// registers that a walk up the stack needs.
#pragma once

#include "profile/inject/recorder/real.hpp"

#include <cstdint>

namespace locklab::preload {

// DWARF's numbers for them.
inline constexpr std::uint64_t frame_pointer_register = is_x86 ? 6 : 29;
inline constexpr std::uint64_t stack_pointer_register = is_x86 ? 7 : 31;
inline constexpr std::uint64_t return_address_register = is_x86 ? 16 : 30;

/// A register's value, or the top of the frame, plus an offset.
struct Location {
    enum class Base : std::uint8_t { unknown, unchanged, frame_top, stack_pointer, frame_pointer };

    Base base = Base::unknown;
    /// The location is the word stored there.
    bool is_indirect = false;
    std::int32_t offset = 0;
};

/// At one instruction: the caller's stack pointer, and where its other two registers are saved.
struct FrameRules {
    Location top{};
    Location frame_pointer{.base = Location::Base::unchanged};
    Location return_address{};
};

/// `object` is the one with the instruction. What its table does not say is `unknown`. The table
/// may be damaged: nothing outside the object's readable segments is read.
FrameRules find_frame_rules(const LoadedObject& object, std::uintptr_t instruction);

} // namespace locklab::preload
