#include "profile/native/code_reader.hpp"

#include <algorithm>

namespace locklab {
namespace {

/// Code around an address, numbered as its module numbers it.
class Excerpt {
public:
    Excerpt(AddressSpace& memory, std::uint64_t address, std::uint64_t before,
            std::uint64_t after) {
        const ModuleAddress place = memory.code_at(address, false);
        if (place.module == nullptr) {
            return;
        }
        const Binary& binary = place.module->binary();
        before = std::min(before, place.address - binary.code_start(place.address).value_or(0));
        start_ = place.address - before;
        // The file needs less permission than memory does, and no lock of the process.
        bytes_ = binary.read(start_, before + after);
        if (bytes_.empty()) {
            bytes_.resize(before + after);
            bytes_.resize(memory.read(address - before, bytes_));
        }
    }

    [[nodiscard]] CodeBytes code() const { return {.start = start_, .bytes = bytes_}; }

private:
    std::uint64_t start_ = 0;
    std::vector<std::uint8_t> bytes_;
};

template <class Value, class Find>
const Value& remembered(std::map<ModuleAddress, Value>& known, ModuleAddress place, Find find) {
    constexpr std::size_t most_kept = 32768;
    if (known.size() > most_kept) {
        known.clear();
    }
    const auto [entry, is_new] = known.try_emplace(place);
    if (is_new && place.module != nullptr) {
        entry->second = find();
    }
    return entry->second;
}

} // namespace

CodePattern CodeReader::pattern_at(AddressSpace& memory, std::uint64_t pc) {
    const ModuleAddress place = memory.code_at(pc);
    CodePattern pattern = remembered(patterns_, place, [&] {
        return locklab::pattern_at(decoder_, Excerpt(memory, pc, 512, 512).code(), place.address);
    });
    if (pattern.memory && !pattern.memory->base) {
        pattern.memory->displacement += pc - place.address;
    }
    return pattern;
}

std::uint64_t CodeReader::repeated_callee(AddressSpace& memory, std::uint64_t pc) {
    const ModuleAddress place = memory.code_at(pc, false);
    const std::optional<std::uint64_t> after = remembered(repeated_calls_, place, [&] {
        return repeated_call(decoder_, Excerpt(memory, pc, 128, 128).code(), place.address);
    });
    return after ? callee_before(memory, *after + pc - place.address) : 0;
}

const CodeReader::Call& CodeReader::call_before(AddressSpace& memory,
                                                std::uint64_t return_address) {
    const ModuleAddress place = memory.code_at(return_address, false);
    return remembered(calls_, place, [&] {
        const auto found = locklab::call_before(
            decoder_, Excerpt(memory, return_address, 8, 8).code(), place.address);
        return found ? call_of(memory, *found, return_address - place.address) : Call{};
    });
}

CodeReader::Call CodeReader::call_of(AddressSpace& memory, const Instruction& instruction,
                                     std::uint64_t shift) {
    Call call{.exists = true, .target = instruction.target};
    if (instruction.target) {
        const Excerpt callee(memory, *instruction.target + shift, 0, 24);
        call.import_entry = import_entry(decoder_, callee.code(), *instruction.target);
    } else if (instruction.memory && instruction.memory->registers() == 0) {
        call.import_entry = instruction.memory->displacement;
    }
    return call;
}

std::uint64_t CodeReader::callee_of(const AddressSpace& memory, const Call& call,
                                    std::uint64_t shift) {
    if (call.import_entry) {
        return memory.read<std::uint64_t>(*call.import_entry + shift).value_or(0);
    }
    return call.target ? *call.target + shift : 0;
}

bool CodeReader::is_return_address(AddressSpace& memory, std::uint64_t address) {
    return memory.code_at(address, false).module != nullptr && call_before(memory, address).exists;
}

std::uint64_t CodeReader::callee_before(AddressSpace& memory, std::uint64_t return_address) {
    const std::uint64_t shift = return_address - memory.code_at(return_address, false).address;
    return callee_of(memory, call_before(memory, return_address), shift);
}

std::uint64_t CodeReader::function_start(AddressSpace& memory, std::uint64_t address) {
    const ModuleAddress place = memory.code_at(address, false);
    if (place.module == nullptr || !place.module->binary().is_usable()) {
        return 0;
    }
    std::optional<std::uint64_t> start = place.module->binary().function_start(place.address);
    if (!start) {
        const auto symbol = place.module->symbols(false).symbol_at(place.address);
        start = symbol ? std::optional(place.address - symbol->offset) : std::nullopt;
    }
    return start ? *start + address - place.address : 0;
}

std::string CodeReader::name_of(AddressSpace& memory, std::uint64_t function) {
    const ModuleAddress place = memory.code_at(function + 1, false);
    return place.module == nullptr ? ""
                                   : place.module->frames_at(place.address, false).front().function;
}

std::uint64_t CodeReader::frame_size(AddressSpace& memory, std::uint64_t address) {
    const std::uint64_t start = function_start(memory, address);
    const ModuleAddress place = memory.code_at(start, false);
    return remembered(frame_sizes_, place, [&] {
        return locklab::frame_size(decoder_, Excerpt(memory, start, 0, 256).code(), place.address);
    });
}

std::uint64_t CodeReader::function_length(AddressSpace& memory, std::uint64_t start) {
    constexpr std::uint64_t longest = 8192;
    constexpr std::uint64_t alignment = 16;
    std::uint64_t length = alignment;
    while (length < longest && function_start(memory, start + length) == start) {
        length += alignment;
    }
    return length;
}

FunctionCode CodeReader::code_around(AddressSpace& memory, std::uint64_t address) {
    const std::uint64_t start = function_start(memory, address);
    const Excerpt excerpt(memory, start, 0, start == 0 ? 0 : function_length(memory, start));
    const std::uint64_t shift = start - excerpt.code().start;
    FunctionCode code;
    for (auto next = decoder_.at(excerpt.code(), excerpt.code().start); next;
         next = decoder_.at(excerpt.code(), next->end())) {
        Instruction& instruction = code[next->address + shift] = *next;
        instruction.address += shift;
        if (next->kind == Instruction::Kind::call) {
            const std::uint64_t callee = callee_of(memory, call_of(memory, *next, shift), shift);
            instruction.target = callee == 0 ? std::nullopt : std::optional(callee);
        } else if (next->target) {
            instruction.target = *next->target + shift;
        }
    }
    return code;
}

const std::vector<Step>& CodeReader::steps_around(AddressSpace& memory, std::uint64_t address) {
    const std::uint64_t start = function_start(memory, address);
    const ModuleAddress place = memory.code_at(start, false);
    return remembered(steps_, {.module = place.module, .address = start}, [&] {
        const std::uint64_t shift = start - place.address;
        std::vector<Step> steps =
            steps_in(decoder_, Excerpt(memory, start, 0, function_length(memory, start)).code());
        for (auto& [instruction, operand] : steps) {
            const std::uint64_t callee =
                instruction.changes_flow()
                    ? callee_of(memory, call_of(memory, instruction, shift), shift)
                    : 0;
            instruction.target = callee == 0 ? std::nullopt : std::optional(callee);
            instruction.address += shift;
            operand = operand ? std::optional(*operand + shift) : std::nullopt;
        }
        return steps;
    });
}

bool CodeReader::leads_to(AddressSpace& memory, std::uint64_t function, std::string_view ending,
                          int depth) {
    ModuleAddress place = memory.code_at(function, false);
    place.address = function;
    return remembered(leads_[{ending, depth}], place, [&] {
        if (name_of(memory, function).ends_with(ending)) {
            return true;
        }
        // A copy, as looking deeper may empty the store of steps.
        return depth > 0 && !place.module->is_system() &&
               std::ranges::any_of(std::vector(steps_around(memory, function)), [&](auto& step) {
                   return leads_to(memory, step.instruction.target.value_or(0), ending, depth - 1);
               });
    });
}

} // namespace locklab
