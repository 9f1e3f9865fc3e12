#include "profile/native/patterns.hpp"

#include <algorithm>
#include <bit>
#include <set>

namespace locklab {
namespace {

using enum Instruction::Kind;
using sampled::Action;
using Instructions = std::vector<Instruction>;

/// Those that lead up to `pc`, in order. x86 code cannot be read backwards, but a decoding that
/// starts anywhere falls into step within a few instructions.
Instructions instructions_before(Decoder& decoder, const CodeBytes& code, std::uint64_t pc) {
    const std::uint64_t step = decoder.isa() == Isa::x86_64 ? 1 : 4;
    for (std::uint64_t back = std::min(64 / step, (pc - code.start) / step * step); back > 0;
         back -= step) {
        Instructions run;
        std::uint64_t address = pc - back;
        for (std::optional<Instruction> next; address < pc && (next = decoder.at(code, address));) {
            address = run.emplace_back(*next).end();
        }
        if (address == pc) {
            return run;
        }
    }
    return {};
}

/// The shortest way from `pc` back to it. Empty if there is no short one.
Instructions loop_through(Decoder& decoder, const CodeBytes& code, std::uint64_t pc,
                          bool may_call = false) {
    constexpr std::size_t longest = 16;
    struct Path {
        std::uint64_t next;
        Instructions so_far;
    };
    std::vector<Path> paths{{.next = pc, .so_far = {}}};
    std::set<std::uint64_t> visited;
    for (std::size_t at = 0; at < paths.size(); ++at) {
        Path path = std::move(paths[at]);
        if (at > 0 && path.next == pc) {
            return path.so_far;
        }
        const auto instruction = path.so_far.size() < longest && visited.insert(path.next).second
                                     ? decoder.at(code, path.next)
                                     : std::nullopt;
        if (!instruction || instruction->kind > (may_call ? call : branch)) {
            continue;
        }
        path.so_far.push_back(*instruction);
        if (instruction->changes_flow() && instruction->kind != call && instruction->target) {
            paths.push_back({.next = *instruction->target, .so_far = path.so_far});
        }
        if (instruction->kind != jump) {
            paths.push_back({.next = instruction->end(), .so_far = path.so_far});
        }
    }
    return {};
}

bool has(const Instructions& loop, Instruction::Kind kind) {
    return std::ranges::count(loop, kind, &Instruction::kind) != 0;
}

std::uint64_t written_in(const Instructions& loop) {
    std::uint64_t registers = 0;
    for (const Instruction& instruction : loop) {
        registers |= instruction.writes;
    }
    return registers;
}

/// Whether some register depends on its own value of an earlier turn, as a counter or a sum does.
bool computes(const Instructions& loop) {
    std::uint64_t from_earlier = written_in(loop);
    for (int turn = 0; turn < 4; ++turn) {
        for (const Instruction& instruction : loop) {
            const std::uint64_t inputs = instruction.kind == swap && instruction.memory
                                             ? instruction.memory->registers()
                                             : instruction.reads;
            from_earlier = (inputs & from_earlier) != 0 ? from_earlier | instruction.writes
                                                        : from_earlier & ~instruction.writes;
        }
    }
    return from_earlier != 0;
}

bool only_waits(const Instructions& loop) {
    if (has(loop, store) || has(loop, update)) {
        return false;
    }
    if (has(loop, pause) || !has(loop, branch)) {
        return has(loop, pause);
    }
    const auto atomic = std::ranges::find_if(loop, &Instruction::is_atomic);
    if (atomic == loop.end()) {
        return has(loop, load) && !computes(loop);
    }
    // Loading before a compare-and-swap is how a value is updated, and loading another word is how
    // a loop of stores knows when to stop.
    return !computes(loop) && std::ranges::none_of(loop, [&](const Instruction& other) {
        return other.kind == load &&
               (atomic->kind == compare_swap || other.memory != atomic->memory);
    });
}

std::optional<MemoryOperand> polled_in(const Instructions& loop, Isa isa) {
    const std::uint64_t unusable = written_in(loop) | std::uint64_t{1}
                                                          << roles_of(isa).stack_pointer;
    for (const Instruction& instruction : loop) {
        if (instruction.memory && instruction.kind != store &&
            (instruction.memory->registers() & unusable) == 0) {
            return instruction.memory;
        }
    }
    return std::nullopt;
}

} // namespace

CodePattern pattern_at(Decoder& decoder, const CodeBytes& code, std::uint64_t pc) {
    const Instructions before = instructions_before(decoder, code, pc);
    const Instruction previous = before.empty() ? Instruction{} : before.back();
    const Instruction next = decoder.at(code, pc).value_or(Instruction{});
    if (previous.kind == system_call || next.kind == system_call) {
        return {.action = Action::system_call};
    }
    const Instructions loop = loop_through(decoder, code, pc);
    const bool is_waiting = only_waits(loop);
    if (previous.is_atomic() || next.is_atomic()) {
        const Instruction& atomic = previous.is_atomic() ? previous : next;
        const bool is_address_lost = previous.is_atomic() && atomic.memory &&
                                     (atomic.memory->registers() & atomic.writes) != 0;
        // An atomic on the top of the stack is how compilers write a fence.
        if (atomic.memory && atomic.memory->base == roles_of(decoder.isa()).stack_pointer &&
            atomic.memory->displacement == 0) {
            return {};
        }
        return {.action = is_waiting ? Action::atomic_in_spin : Action::atomic,
                .memory = is_address_lost ? std::nullopt : atomic.memory,
                .old_value =
                    previous.is_atomic() && atomic.writes != 0
                        ? std::optional(static_cast<unsigned>(std::countr_zero(atomic.writes)))
                        : std::nullopt};
    }
    if (is_waiting || previous.kind == pause || next.kind == pause) {
        return {.action = Action::spin, .memory = polled_in(loop, decoder.isa())};
    }
    return {};
}

std::optional<std::uint64_t> repeated_call(Decoder& decoder, const CodeBytes& code,
                                           std::uint64_t pc) {
    Instructions loop = loop_through(decoder, code, pc, true);
    const auto found = std::ranges::find(loop, call, &Instruction::kind);
    if (std::ranges::count(loop, call, &Instruction::kind) != 1 || !has(loop, branch) ||
        has(loop, store) || std::ranges::any_of(loop, &Instruction::is_atomic)) {
        return std::nullopt;
    }
    // The result is new at each turn, in register 0 on both processors, and the stack is put back.
    found->reads = 0;
    found->writes = 1;
    return computes(loop) ? std::nullopt : std::optional(found->end());
}

std::optional<Instruction> call_before(Decoder& decoder, const CodeBytes& code,
                                       std::uint64_t return_address) {
    // The likeliest lengths first.
    for (const unsigned size : {5U, 6U, 4U, 2U, 3U, 7U}) {
        const auto found = size == 4 || decoder.isa() == Isa::x86_64
                               ? decoder.at(code, return_address - size)
                               : std::nullopt;
        if (found && found->kind == call && found->size == size) {
            return found;
        }
    }
    return std::nullopt;
}

std::vector<Step> steps_in(Decoder& decoder, const CodeBytes& code) {
    std::vector<Step> steps;
    Registers constants;
    std::uint64_t address = code.start;
    while (const std::optional<Instruction> next = decoder.at(code, address)) {
        address = next->end();
        const bool leaves =
            next->kind == jump && next->target.value_or(0) - code.start >= code.bytes.size();
        if (next->kind == call || leaves) {
            const unsigned argument = roles_of(decoder.isa()).first_argument;
            steps.push_back({.instruction = *next, .operand = constants.get(argument)});
            constants.forget(argument);
        } else if ((next->kind == store || next->is_atomic()) && next->memory &&
                   !next->memory->index) {
            const auto base = next->memory->base ? constants.get(*next->memory->base) : 0;
            if (base) {
                steps.push_back(
                    {.instruction = *next, .operand = *base + next->memory->displacement});
            }
        }
        const bool is_copy = std::has_single_bit(next->reads) && next->reads != next->writes;
        const auto value = is_copy
                               ? constants.get(static_cast<unsigned>(std::countr_zero(next->reads)))
                               : next->constant;
        constants.known &= ~next->writes;
        if (next->kind == plain && value && std::has_single_bit(next->writes) &&
            next->writes >> Registers::count == 0) {
            constants.set(static_cast<unsigned>(std::countr_zero(next->writes)), *value);
        }
    }
    return steps;
}

std::optional<std::uint64_t> import_entry(Decoder& decoder, const CodeBytes& code,
                                          std::uint64_t address) {
    // Linkers put a landing pad or a scratch register's value first. AArch64 builds the address.
    std::optional<std::uint64_t> page;
    std::optional<std::uint64_t> entry;
    constexpr std::uint64_t scratch = 1U << 11U | 1U << 16U | 1U << 17U;
    for (int count = 0; count < 5; ++count) {
        const std::optional<Instruction> next = decoder.at(code, address);
        if (!next || (next->writes & ~scratch) != 0 ||
            (next->changes_flow() && next->kind != leave)) {
            break;
        }
        if (next->memory && (page || next->memory->registers() == 0)) {
            entry = page.value_or(0) + next->memory->displacement;
        }
        if (next->kind == leave) {
            return entry;
        }
        page = page ? page : next->target;
        address = next->end();
    }
    return std::nullopt;
}

std::uint64_t frame_size(Decoder& decoder, const CodeBytes& code, std::uint64_t function) {
    std::uint64_t size = 0;
    for (int count = 0; count < 32; ++count) {
        const auto instruction = decoder.at(code, function);
        if (!instruction || instruction->changes_flow()) {
            break;
        }
        size += instruction->stack_growth;
        function = instruction->end();
    }
    return size;
}

} // namespace locklab
