#include "profile/native/instruction.hpp"

#include <capstone/capstone.h>

#include <algorithm>
#include <string_view>

namespace locklab {
namespace {

using enum Instruction::Kind;

std::optional<unsigned> aarch64_number_of(unsigned name) {
    if (name >= ARM64_REG_X0 && name <= ARM64_REG_X28) {
        return name - ARM64_REG_X0;
    }
    if (name >= ARM64_REG_W0 && name <= ARM64_REG_W30) {
        return name - ARM64_REG_W0;
    }
    switch (name) {
    case ARM64_REG_X29:
        return 29;
    case ARM64_REG_X30:
        return 30;
    case ARM64_REG_SP:
        return 31;
    default:
        return std::nullopt;
    }
}

std::uint64_t bit_of(unsigned name) {
    return name == ARM64_REG_XZR || name == ARM64_REG_WZR || name == ARM64_REG_INVALID
               ? 0
               : std::uint64_t{1} << aarch64_number_of(name).value_or(Instruction::other_register);
}

bool is_one_of(std::string_view name, std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, name) != 0;
}

Instruction::Kind aarch64_kind_of(std::string_view name) {
    if (is_one_of(name, {"yield", "isb", "wfe"})) {
        return pause;
    }
    if (name.starts_with("b.") || is_one_of(name, {"cbz", "cbnz", "tbz", "tbnz"})) {
        return branch;
    }
    if (name == "bl" || name.starts_with("blr")) {
        return call;
    }
    if (name == "b" || name == "svc") {
        return name == "b" ? jump : system_call;
    }
    if (name.starts_with("br") || name.starts_with("ret")) {
        return leave;
    }
    return name.starts_with("ld") ? load : (name.starts_with("st") ? store : plain);
}

} // namespace

Instruction from_aarch64(std::size_t /*handle*/, const cs_insn& decoded) {
    const std::string_view name = decoded.mnemonic;
    const cs_arm64& detail = decoded.detail->arm64;
    const std::span operands(detail.operands, detail.op_count);
    Instruction instruction{.address = decoded.address, .size = 4, .kind = aarch64_kind_of(name)};
    // Capstone 4's access flags are wrong for aliases. The first operand is the result, if any.
    const bool has_result = (instruction.kind == plain || instruction.kind == load) &&
                            !is_one_of(name, {"cmp", "cmn", "tst", "ccmp", "ccmn", "fcmp"});
    for (const cs_arm64_op& operand : operands) {
        if (operand.type == ARM64_OP_REG) {
            const bool is_result =
                has_result && (&operand == operands.data() || instruction.kind == load);
            (is_result ? instruction.writes : instruction.reads) |= bit_of(operand.reg);
        } else if (operand.type == ARM64_OP_MEM) {
            instruction.reads |= bit_of(operand.mem.base) | bit_of(operand.mem.index);
            instruction.writes |= detail.writeback ? bit_of(operand.mem.base) : 0;
            instruction.memory = {.base = aarch64_number_of(operand.mem.base),
                                  .index = aarch64_number_of(operand.mem.index),
                                  .scale = 1U << operand.shift.value,
                                  .displacement =
                                      static_cast<std::uint64_t>(std::int64_t{operand.mem.disp})};
        } else if (operand.type == ARM64_OP_IMM && (instruction.changes_flow() || name == "adrp")) {
            instruction.target = static_cast<std::uint64_t>(operand.imm);
        }
    }
    return instruction;
}

std::optional<Instruction> aarch64_atomic(std::uint32_t bits, std::uint64_t address) {
    // Masks and patterns from the Arm Architecture Reference Manual, "Loads and Stores".
    const auto matches = [bits](std::uint32_t mask, std::uint32_t pattern) {
        return (bits & mask) == pattern;
    };
    const auto register_at = [bits](unsigned shift) {
        const unsigned number = bits >> shift & 31U;
        return number == 31 ? 0 : std::uint64_t{1} << number;
    };
    const std::uint64_t data = register_at(0);
    const std::uint64_t source = register_at(16);
    Instruction instruction{.address = address,
                            .size = 4,
                            .memory = MemoryOperand{.base = bits >> 5U & 31U},
                            .reads = register_at(5)};
    if (matches(0x3FA07C00, 0x08A07C00) || matches(0xBFA07C00, 0x08207C00)) {
        instruction.kind = compare_swap;
        instruction.reads |= source | data;
        instruction.writes = source;
    } else if (matches(0x3F800000, 0x08000000)) { // An exclusive load or store.
        instruction.kind = update;
        instruction.writes = matches(1U << 22U, 0) ? source : data;
    } else if (matches(0x3F200C00, 0x38200000)) { // ldadd and its kin, swp and ldapr.
        instruction.kind =
            matches(0xF000, 0x8000) ? swap : (matches(0xF000, 0xC000) ? load : update);
        instruction.reads |= source;
        instruction.writes = data;
    } else {
        return std::nullopt;
    }
    return instruction;
}

} // namespace locklab
