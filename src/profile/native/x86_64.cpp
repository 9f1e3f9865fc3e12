#include "profile/native/instruction.hpp"

#include <capstone/capstone.h>

#include <algorithm>

namespace locklab {
namespace {

using enum Instruction::Kind;

std::optional<unsigned> number_of(unsigned name) {
    static constexpr std::array<std::array<unsigned, 4>, 8> named{
        {{X86_REG_RAX, X86_REG_EAX, X86_REG_AX, X86_REG_AL},
         {X86_REG_RDX, X86_REG_EDX, X86_REG_DX, X86_REG_DL},
         {X86_REG_RCX, X86_REG_ECX, X86_REG_CX, X86_REG_CL},
         {X86_REG_RBX, X86_REG_EBX, X86_REG_BX, X86_REG_BL},
         {X86_REG_RSI, X86_REG_ESI, X86_REG_SI, X86_REG_SIL},
         {X86_REG_RDI, X86_REG_EDI, X86_REG_DI, X86_REG_DIL},
         {X86_REG_RBP, X86_REG_EBP, X86_REG_BP, X86_REG_BPL},
         {X86_REG_RSP, X86_REG_ESP, X86_REG_SP, X86_REG_SPL}}};
    for (unsigned number = 0; number < named.size(); ++number) {
        if (std::ranges::count(named.at(number), name) != 0) {
            return number;
        }
    }
    for (const unsigned eighth : {X86_REG_R8, X86_REG_R8D, X86_REG_R8W, X86_REG_R8B}) {
        if (name >= eighth && name < eighth + 8) {
            return 8 + name - eighth;
        }
    }
    return std::nullopt;
}

std::uint64_t bits_of(std::span<const std::uint16_t> names) {
    std::uint64_t bits = 0;
    for (const unsigned name : names) {
        if (name != X86_REG_EFLAGS && name != X86_REG_RIP) {
            bits |= std::uint64_t{1} << number_of(name).value_or(Instruction::other_register);
        }
    }
    return bits;
}

std::optional<MemoryOperand> operand_of(const x86_op_mem& memory, std::uint64_t next_address) {
    if (memory.segment == X86_REG_FS || memory.segment == X86_REG_GS) {
        return std::nullopt;
    }
    return MemoryOperand{.base = number_of(memory.base),
                         .index = number_of(memory.index),
                         .scale = static_cast<unsigned>(memory.scale),
                         .displacement = static_cast<std::uint64_t>(memory.disp) +
                                         (memory.base == X86_REG_RIP ? next_address : 0)};
}

Instruction::Kind atomic_kind(unsigned id) {
    if (id == X86_INS_XCHG || id == X86_INS_BTS) {
        return swap;
    }
    return id == X86_INS_CMPXCHG || id == X86_INS_CMPXCHG8B || id == X86_INS_CMPXCHG16B
               ? compare_swap
               : update;
}

Instruction::Kind kind_of(std::size_t handle, const cs_insn& decoded, const cs_x86_op* memory,
                          bool has_target) {
    const cs_x86& detail = decoded.detail->x86;
    const auto is_in = [&](unsigned group) { return cs_insn_group(handle, &decoded, group); };
    if (decoded.id == X86_INS_PAUSE || decoded.id == X86_INS_SYSCALL) {
        return decoded.id == X86_INS_PAUSE ? pause : system_call;
    }
    if (is_in(CS_GRP_CALL)) {
        return call;
    }
    if (is_in(CS_GRP_JUMP)) {
        return !has_target ? leave : (decoded.id == X86_INS_JMP ? jump : branch);
    }
    if (is_in(CS_GRP_RET) || is_in(CS_GRP_INT) || decoded.id == X86_INS_UD2) {
        return leave;
    }
    if (memory == nullptr) {
        return decoded.id == X86_INS_PUSH ? store : plain;
    }
    if (detail.prefix[0] == X86_PREFIX_LOCK || decoded.id == X86_INS_XCHG) {
        return atomic_kind(decoded.id);
    }
    // Capstone's own access flags are wrong for some vector stores, and for `test`.
    const bool only_compares =
        decoded.id == X86_INS_CMP || decoded.id == X86_INS_TEST || decoded.id == X86_INS_BT;
    return memory == &detail.operands[0] && !only_compares ? store : load;
}

} // namespace

Instruction from_x86_64(std::size_t handle, const cs_insn& decoded) {
    Instruction instruction{.address = decoded.address, .size = decoded.size};
    if (decoded.id == X86_INS_NOP) {
        return instruction;
    }
    const std::span operands(decoded.detail->x86.operands, decoded.detail->x86.op_count);
    const cs_x86_op* memory = nullptr;
    for (const cs_x86_op& operand : operands) {
        if (operand.type == X86_OP_MEM && decoded.id != X86_INS_LEA) {
            memory = &operand;
            instruction.memory = operand_of(operand.mem, instruction.end());
        } else if (operand.type == X86_OP_MEM && operand.mem.base == X86_REG_RIP) {
            instruction.constant = instruction.end() + static_cast<std::uint64_t>(operand.mem.disp);
        }
    }
    const bool ends_in_number = !operands.empty() && operands.back().type == X86_OP_IMM;
    instruction.kind = kind_of(handle, decoded, memory, ends_in_number);
    if (ends_in_number && instruction.changes_flow()) {
        instruction.target = static_cast<std::uint64_t>(operands.back().imm);
    }

    cs_regs read{};
    cs_regs written{};
    std::uint8_t read_count = 0;
    std::uint8_t written_count = 0;
    cs_regs_access(handle, &decoded, read, &read_count, written, &written_count);
    const bool is_zeroing = decoded.id == X86_INS_XOR && memory == nullptr && !ends_in_number &&
                            operands.front().reg == operands.back().reg;
    instruction.reads = is_zeroing ? 0 : bits_of({read, read_count});
    instruction.writes = decoded.id == X86_INS_TEST ? 0 : bits_of({written, written_count});
    if (instruction.kind == compare_swap) {
        instruction.reads |= 1U;
        instruction.writes |= 1U;
    }

    if (decoded.id == X86_INS_PUSH) {
        instruction.stack_growth = sizeof(std::uint64_t);
    } else if (decoded.id == X86_INS_SUB && ends_in_number && operands.front().type == X86_OP_REG &&
               operands.front().reg == X86_REG_RSP) {
        instruction.stack_growth = static_cast<std::uint64_t>(operands.back().imm);
    }
    return instruction;
}

} // namespace locklab
