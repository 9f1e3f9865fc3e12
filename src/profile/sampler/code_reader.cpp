#include "profile/sampler/code_reader.hpp"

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

const CodeReader::Call& CodeReader::call_before(AddressSpace& memory,
                                                std::uint64_t return_address) {
    const ModuleAddress place = memory.code_at(return_address, false);
    return remembered(calls_, place, [&] {
        const auto found = locklab::call_before(
            decoder_, Excerpt(memory, return_address, 8, 8).code(), place.address);
        Call call{.exists = found.has_value()};
        if (found && found->target) {
            call.target = found->target;
            const Excerpt callee(memory, *found->target + return_address - place.address, 0, 24);
            call.import_entry = import_entry(decoder_, callee.code(), *found->target);
        } else if (found && found->memory && found->memory->registers() == 0) {
            call.import_entry = found->memory->displacement;
        }
        return call;
    });
}

bool CodeReader::is_return_address(AddressSpace& memory, std::uint64_t address) {
    return call_before(memory, address).exists;
}

std::uint64_t CodeReader::callee_before(AddressSpace& memory, std::uint64_t return_address) {
    const Call call = call_before(memory, return_address);
    const std::uint64_t shift = return_address - memory.code_at(return_address, false).address;
    if (call.import_entry) {
        return memory.read<std::uint64_t>(*call.import_entry + shift).value_or(0);
    }
    return call.target ? *call.target + shift : 0;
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

std::uint64_t CodeReader::frame_size(AddressSpace& memory, std::uint64_t address) {
    const std::uint64_t start = function_start(memory, address);
    const ModuleAddress place = memory.code_at(start, false);
    return remembered(frame_sizes_, place, [&] {
        return locklab::frame_size(decoder_, Excerpt(memory, start, 0, 256).code(), place.address);
    });
}

std::vector<std::uint64_t> CodeReader::earlier_callees(AddressSpace& memory,
                                                       std::uint64_t return_address) {
    constexpr std::uint64_t longest = 16384;
    const std::uint64_t start = function_start(memory, return_address - 1);
    const std::uint64_t length = return_address - start;
    std::vector<std::uint64_t> callees;
    if (start != 0 && length <= longest) {
        const Excerpt function(memory, start, 0, length);
        const std::uint64_t first = function.code().start;
        for (const Instruction& call :
             calls_between(decoder_, function.code(), first, first + length)) {
            if (call.end() < first + length) {
                callees.push_back(callee_before(memory, call.end() - first + start));
            }
        }
    }
    return callees;
}

TakenLocks CodeReader::taken_before(AddressSpace& memory, std::uint64_t return_address) {
    return remembered(taken_, memory.code_at(return_address, false), [&] {
        TakenLocks taken;
        for (const std::uint64_t callee : earlier_callees(memory, return_address)) {
            const ModuleAddress place = memory.code_at(callee + 1, false);
            const std::string name =
                place.module == nullptr
                    ? ""
                    : place.module->frames_at(place.address, false).front().function;
            const auto is = [&](std::initializer_list<std::string_view> endings) {
                return std::ranges::any_of(endings,
                                           [&](auto ending) { return name.ends_with(ending); });
            };
            taken.read_lock = !is({"rwlock_unlock", "unlock_shared", "~shared_lock"}) &&
                              (taken.read_lock || is({"rdlock", "lock_shared", "::shared_lock"}));
            taken.semaphore =
                !is({"sem_post"}) && (taken.semaphore || is({"sem_wait", "sem_timedwait"}));
        }
        return taken;
    });
}

} // namespace locklab
