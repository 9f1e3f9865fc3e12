/// What the code around an address is doing.
#pragma once

#include "profile/evidence/observations.hpp"
#include "profile/native/instruction.hpp"

#include <vector>

namespace locklab {

struct CodePattern {
    sampled::Action action = sampled::Action::work;
    /// What it spins on or updates, where the sampled registers still give that address.
    std::optional<MemoryOperand> memory{};
    /// The register in which an atomic instruction has left what it found.
    std::optional<unsigned> old_value{};
};

/// For a clock sample at `pc`. Such a sample lands just after the instruction that stalled.
CodePattern pattern_at(Decoder& decoder, const CodeBytes& code, std::uint64_t pc);

/// If `pc` is in a loop that only makes one call and tests its result: where that call returns to.
std::optional<std::uint64_t> repeated_call(Decoder& decoder, const CodeBytes& code,
                                           std::uint64_t pc);

/// The call that would return to this address, if there is one.
std::optional<Instruction> call_before(Decoder& decoder, const CodeBytes& code,
                                       std::uint64_t return_address);

/// A call, a jump out of the code, or a write to a fixed address.
struct Step {
    Instruction instruction;
    /// A call's first argument, or the address written, where the code shows it.
    std::optional<std::uint64_t> operand{};
};

/// In the order of the code, which need not be the order in which they run.
std::vector<Step> steps_in(Decoder& decoder, const CodeBytes& code);

/// If the function at `address` only jumps through a table of imports: its entry there.
std::optional<std::uint64_t> import_entry(Decoder& decoder, const CodeBytes& code,
                                          std::uint64_t address);

/// How far an x86-64 function's opening instructions lower the stack pointer.
std::uint64_t frame_size(Decoder& decoder, const CodeBytes& code, std::uint64_t function);

} // namespace locklab
