#include "profile/native/unwinder.hpp"

namespace locklab {
namespace {

constexpr std::uint64_t word = sizeof(std::uint64_t);
/// In bytes of a stack.
constexpr std::uint64_t longest_search = 8192;

/// /proc gives a sleeping thread's stack pointer and nothing else, so a frame that is described by
/// its frame pointer or link register has to be found in the stack itself.
class Walk {
public:
    Walk(AddressSpace& memory, CodeReader& code, const Registers& registers,
         std::span<const std::uint8_t> stack, Unwound& found)
        : found_(found), memory_(memory), code_(code), registers_(registers), stack_(stack),
          bottom_(stack_pointer()) {}

    [[nodiscard]] std::uint64_t pc() const { return registers_.pc; }

    /// Whether the last step may have passed over a frame.
    [[nodiscard]] bool has_searched() const { return has_searched_; }

    bool step(bool is_innermost) {
        has_searched_ = false;
        // A call may be its function's last instruction.
        const ModuleAddress place = memory_.code_at(pc() - (is_innermost ? 0 : 1));
        if (place.module == nullptr) {
            return false;
        }
        const std::optional<UnwindRule> rule = place.module->binary().rule_at(place.address);
        if (rule && rule->is_outermost) {
            return false;
        }
        if (rule && rule->is_signal_frame) {
            return isa_ == Isa::x86_64 ? leave_signal_frame() : search_for_record();
        }
        if (rule && follow(*rule)) {
            return true;
        }
        if (const auto frame = registers_.get(roles_.frame_pointer);
            frame && leave_record(*frame)) {
            return true;
        }
        if (place.module->is_generated()) {
            return !is_innermost && !std::exchange(has_left_stub_, true) && search_past_stub();
        }
        if (!rule && !is_innermost) {
            return false;
        }
        if (isa_ == Isa::aarch64) {
            return search_for_record();
        }
        return rule ? search_for_return(*rule) : search_for_entry();
    }

private:
    [[nodiscard]] std::uint64_t stack_pointer() const {
        return registers_.get(roles_.stack_pointer).value_or(0);
    }

    [[nodiscard]] std::optional<std::uint64_t> saved_at(std::uint64_t address) const {
        if (stack_.size() < word || address - bottom_ > stack_.size() - word) {
            found_.is_cut = found_.is_cut || address >= bottom_;
            return std::nullopt;
        }
        std::uint64_t value = 0;
        std::memcpy(&value, &stack_[address - bottom_], word);
        return value;
    }

    void note_slot(std::uint64_t address) {
        found_.slots.emplace_back(address - bottom_, saved_at(address).value_or(0));
    }

    /// The stack pointer is at the ucontext_t of what the signal interrupted.
    bool leave_signal_frame() {
        const std::uint64_t registers = stack_pointer() + (5 * word);
        const std::uint64_t pc_at = registers + (16 * word);
        const std::optional<std::uint64_t> interrupted = saved_at(pc_at);
        if (interrupted) {
            note_slot(pc_at);
            // Plus one, as the next step takes it for a return address.
            enter(*interrupted + 1, saved_at(registers + (15 * word)),
                  saved_at(registers + (10 * word)));
        }
        return interrupted.has_value();
    }

    /// Without AArch64's pointer authentication code.
    [[nodiscard]] std::uint64_t plain(std::optional<std::uint64_t> return_address) const {
        constexpr std::uint64_t address_bits = (std::uint64_t{1} << 48U) - 1;
        return return_address.value_or(0) &
               (isa_ == Isa::aarch64 ? address_bits : ~std::uint64_t{0});
    }

    void enter(std::uint64_t pc, std::optional<std::uint64_t> stack,
               std::optional<std::uint64_t> frame) {
        registers_ = {.pc = pc};
        if (stack) {
            registers_.set(roles_.stack_pointer, *stack);
        }
        if (frame) {
            registers_.set(roles_.frame_pointer, *frame);
        }
    }

    bool follow(const UnwindRule& rule) {
        const std::optional<std::uint64_t> base = registers_.get(rule.base);
        return base && leave_at(*base + rule.base_offset, rule);
    }

    bool leave_at(std::uint64_t callers_stack, const UnwindRule& rule) {
        const std::uint64_t caller =
            plain(rule.return_address_at ? saved_at(callers_stack + *rule.return_address_at)
                                         : registers_.get(roles_.return_address));
        if (caller == 0 || callers_stack < stack_pointer()) {
            return false;
        }
        if (rule.return_address_at) {
            note_slot(callers_stack + *rule.return_address_at);
        }
        enter(caller, callers_stack,
              rule.frame_pointer_at ? saved_at(callers_stack + *rule.frame_pointer_at)
                                    : registers_.get(roles_.frame_pointer));
        return true;
    }

    /// A frame record is the caller's frame pointer, and then the return address.
    bool leave_record(std::uint64_t record) {
        const std::uint64_t caller = plain(saved_at(record + word));
        const std::optional<std::uint64_t> outer = saved_at(record);
        if (record < std::max(stack_pointer(), last_record_ + 1) ||
            !code_.is_return_address(memory_, caller)) {
            return false;
        }
        last_record_ = record;
        note_slot(record + word);
        // On AArch64 a record may lie anywhere in its frame.
        enter(caller, isa_ == Isa::x86_64 ? std::optional(record + (2 * word)) : std::nullopt,
              outer);
        return true;
    }

    /// Starts where the function's opening instructions say, to pass over stale addresses.
    bool search_for_return(const UnwindRule& rule) {
        const std::uint64_t start = stack_pointer() + code_.frame_size(memory_, pc() - 1);
        for (std::uint64_t at = start; at < start + longest_search && saved_at(at); at += word) {
            if (code_.is_return_address(memory_, plain(saved_at(at)))) {
                return leave_at(at + word, rule);
            }
        }
        return false;
    }

    [[nodiscard]] bool has_rule_at(std::uint64_t address) const {
        const ModuleAddress place = memory_.code_at(address, false);
        return place.module != nullptr && place.module->binary().rule_at(place.address);
    }

    /// musl has no unwind tables. Its frames end at a direct call into it from code that has them.
    bool search_for_entry() {
        has_searched_ = true;
        for (std::uint64_t at = stack_pointer();
             at < stack_pointer() + longest_search && saved_at(at); at += word) {
            const std::uint64_t caller = plain(saved_at(at));
            if (!has_rule_at(caller - 1)) {
                continue;
            }
            const std::uint64_t callee = code_.callee_before(memory_, caller);
            if (memory_.code_at(callee, false).module == memory_.code_at(pc(), false).module &&
                !has_rule_at(callee)) {
                note_slot(at);
                enter(caller, at + word, std::nullopt);
                return true;
            }
        }
        return false;
    }

    /// Compiled Java calls its runtime through a stub, whose frame is a few words.
    bool search_past_stub() {
        for (std::uint64_t at = stack_pointer(); at < stack_pointer() + (32 * word); at += word) {
            const std::uint64_t caller = plain(saved_at(at));
            if (const Module* module = memory_.code_at(caller, false).module;
                module != nullptr && module->is_generated() &&
                code_.is_return_address(memory_, caller)) {
                note_slot(at);
                enter(caller, at + word, std::nullopt);
                return true;
            }
        }
        return false;
    }

    bool search_for_record() {
        constexpr std::uint64_t largest_frame = 1U << 20U;
        has_searched_ = true;
        for (std::uint64_t at = stack_pointer();
             at < stack_pointer() + longest_search && saved_at(at); at += word) {
            if (saved_at(at).value_or(0) - at - 1 < largest_frame && leave_record(at)) {
                return true;
            }
        }
        return false;
    }

    Isa isa_ = native_isa();
    RegisterRoles roles_ = roles_of(isa_);
    Unwound& found_;
    AddressSpace& memory_;
    CodeReader& code_;
    Registers registers_;
    std::span<const std::uint8_t> stack_;
    std::uint64_t bottom_;
    std::uint64_t last_record_ = 0;
    bool has_searched_ = false;
    bool has_left_stub_ = false;
};

} // namespace

Unwound unwind(AddressSpace& memory, CodeReader& code, Registers registers,
               std::span<const std::uint8_t> stack) {
    constexpr std::size_t deepest = 64;
    // An address is named by the byte before it, which at a function's start is another's.
    const bool is_at_start = CodeReader::function_start(memory, registers.pc) == registers.pc;
    Unwound found{.calls = {registers.pc + (is_at_start ? 1 : 0)}};
    std::vector<std::uint64_t>& calls = found.calls;
    Walk walk(memory, code, registers, stack, found);
    while (calls.size() < deepest && walk.step(calls.size() == 1)) {
        const Module* caller = memory.code_at(walk.pc()).module;
        if (caller == nullptr) {
            break;
        }
        // A stripped library's public function is often the only name that it has.
        if (walk.has_searched() || caller != memory.code_at(calls.back()).module) {
            const std::uint64_t callee = code.callee_before(memory, walk.pc());
            const ModuleAddress place = memory.code_at(callee, false);
            if (place.module != nullptr && place.module->symbols(false).symbol_at(place.address) &&
                callee != CodeReader::function_start(memory, calls.back() - 1)) {
                calls.push_back(callee + 1);
            }
        }
        calls.push_back(walk.pc());
    }
    return found;
}

} // namespace locklab
