/// Where control can go within one function.
#pragma once

#include "profile/native/instruction.hpp"

#include <functional>
#include <map>
#include <vector>

namespace locklab {

/// By address. A call's `target` is past any import stub, and absent if it is not known.
using FunctionCode = std::map<std::uint64_t, Instruction>;
using InstructionTest = std::function<bool(const Instruction&)>;

/// Nearest first. Those that `stops` accepts are included, and not passed.
std::vector<Instruction> reachable_from(const FunctionCode& code, std::uint64_t address,
                                        const InstructionTest& stops);

/// Whether every way from the function's start to an instruction that `is_later` accepts goes
/// through one that `is_earlier` accepts, and there is such a one.
bool always_follows(const FunctionCode& code, const InstructionTest& is_earlier,
                    const InstructionTest& is_later);

/// If the call that returns to this address is made only when a try has failed, and leads back to
/// that try: the try.
std::optional<Instruction> retried_after(const FunctionCode& code, std::uint64_t return_address,
                                         const InstructionTest& is_try);

} // namespace locklab
