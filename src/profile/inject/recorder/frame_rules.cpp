#include "profile/inject/recorder/frame_rules.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace locklab::preload {
namespace {

using Base = Location::Base;

using Bytes = std::span<const std::uint8_t>;

/// Reads zeros once its bytes have run out.
struct Cursor {
    Bytes rest;

    Bytes take(std::uint64_t size) {
        const Bytes taken = rest.first(std::min<std::uint64_t>(size, rest.size()));
        rest = rest.subspan(taken.size());
        return taken;
    }

    template <class Number>
    Number fixed() {
        Number number = 0;
        if (const Bytes bytes = take(sizeof number); bytes.size() == sizeof number) {
            __builtin_memcpy(&number, bytes.data(), sizeof number);
        }
        return number;
    }

    std::uint8_t byte() { return fixed<std::uint8_t>(); }

    std::uint64_t leb128(bool is_signed = false) {
        std::uint64_t number = 0;
        unsigned shift = 0;
        std::uint8_t part = 0;
        do {
            part = byte();
            number |= shift < 64 ? std::uint64_t{part & 0x7fU} << shift : 0;
            shift += 7;
        } while ((part & 0x80U) != 0);
        const bool is_negative = is_signed && shift < 64 && (part & 0x40U) != 0;
        return is_negative ? number | (~std::uint64_t{0} << shift) : number;
    }

    std::int32_t offset(bool is_signed = false) {
        return static_cast<std::int32_t>(leb128(is_signed));
    }

    /// A pointer's bits, without the base that its encoding names.
    std::uint64_t encoded(std::uint8_t encoding) {
        switch (encoding & 7U) {
        case 1:
            return leb128();
        case 2:
            return fixed<std::uint16_t>();
        case 3:
            return fixed<std::uint32_t>();
        default:
            return fixed<std::uint64_t>();
        }
    }

    /// A block that starts with its length. This cursor moves past it.
    Bytes block() { return take(leb128()); }

    /// The same for a record.
    Cursor record() { return {take(fixed<std::uint32_t>())}; }
};

/// From the address to the end of its segment. Empty unless that is the object's, and readable.
Cursor cursor_at(const LoadedObject& object, std::uintptr_t address) {
    for (const Elf64_Phdr& segment : segments_of(object)) {
        const std::uintptr_t offset = address - (object.map->l_addr + segment.p_vaddr);
        if (segment.p_type == PT_LOAD && (segment.p_flags & PF_R) != 0 &&
            offset < segment.p_memsz) {
            // NOLINTNEXTLINE(performance-no-int-to-ptr)
            return {{reinterpret_cast<const std::uint8_t*>(address), segment.p_memsz - offset}};
        }
    }
    return {};
}

/// What a CIE says of all the functions that refer to it.
struct Common {
    std::uint64_t code_factor = 0;
    std::int32_t data_factor = 0;
    std::uint8_t address_encoding = 0;
    bool has_extra_data = false;
    Bytes instructions{};
};

Common read_common(Cursor cursor) {
    cursor.fixed<std::uint32_t>();
    cursor.byte(); // The version.
    Cursor letters = cursor;
    while (cursor.byte() != 0) {
    }
    Common common{.code_factor = cursor.leb128(),
                  .data_factor = cursor.offset(true),
                  .has_extra_data = letters.byte() == 'z'};
    cursor.leb128(); // The return address's register.
    if (common.has_extra_data) {
        Cursor data{cursor.block()};
        while (const std::uint8_t letter = letters.byte()) {
            if (letter == 'R') {
                common.address_encoding = data.byte();
            } else if (letter == 'P') {
                data.encoded(data.byte());
            } else if (letter == 'L') {
                data.byte();
            }
        }
    }
    common.instructions = cursor.rest;
    return common;
}

Base base_of(std::uint64_t number) {
    if (number == stack_pointer_register) {
        return Base::stack_pointer;
    }
    return number == frame_pointer_register ? Base::frame_pointer : Base::unknown;
}

/// Knows "register plus offset, perhaps dereferenced", as in signal frames and realigned stacks.
Location read_expression(Bytes expression) {
    constexpr std::uint8_t first_register_operation = 0x70;
    constexpr std::uint8_t dereference = 0x06;
    if (expression.size() < 2) {
        return {};
    }
    Cursor cursor{expression};
    Location location{.base = base_of(std::uint64_t{cursor.byte()} - first_register_operation)};
    location.offset = location.base == Base::unknown ? 0 : cursor.offset(true);
    location.is_indirect = cursor.rest.size() == 1 && cursor.rest[0] == dereference;
    return cursor.rest.empty() || location.is_indirect ? location : Location{};
}

class Interpreter {
public:
    Interpreter(const Common& common, std::uint64_t distance)
        : common_(common), distance_(distance) {
        run(common.instructions);
        initial_ = rules_;
    }

    FrameRules run(Bytes instructions) {
        for (Cursor cursor{instructions}; !cursor.rest.empty() && position_ <= distance_;) {
            if (!step(cursor)) {
                return rules_ = {};
            }
        }
        return rules_;
    }

private:
    // NOLINTNEXTLINE(readability-enum-initial-value): DWARF numbers them in runs.
    enum Operation : std::uint8_t {
        nop = 0x00,
        advance_1 = 0x02,
        advance_2,
        advance_4,
        offset_extended,
        restore_extended,
        undefined,
        same_value,
        in_register,
        remember_state,
        restore_state,
        top_is,
        top_register,
        top_offset,
        top_expression,
        expression,
        offset_signed,
        top_is_signed,
        top_offset_signed,
        value_expression = 0x16,
        toggle_signing = 0x2d,
        arguments_size,
        // These three have an operand in their low six bits.
        advance = 0x40,
        offset = 0x80,
        restore = 0xc0,
    };

    Location& rule_of(FrameRules& rules, std::uint64_t number) {
        if (number == frame_pointer_register) {
            return rules.frame_pointer;
        }
        return number == return_address_register ? rules.return_address : ignored_;
    }

    /// A damaged table's product may not fit.
    [[nodiscard]] std::int32_t scaled(std::int32_t steps) const {
        return static_cast<std::int32_t>(std::int64_t{steps} * common_.data_factor);
    }

    [[nodiscard]] Location saved_at(std::int32_t steps) const {
        return {.base = Base::frame_top, .offset = scaled(steps)};
    }

    /// Returns false for an instruction that it does not know.
    bool step(Cursor& cursor) {
        const std::uint8_t code = cursor.byte();
        const std::uint8_t operand = code & 0x3fU;
        switch (code == operand ? code : code - operand) {
        case nop:
        case toggle_signing:
            return true;
        case arguments_size:
            cursor.leb128();
            return true;
        case advance:
            return move(operand);
        case advance_1:
            return move(cursor.byte());
        case advance_2:
            return move(cursor.fixed<std::uint16_t>());
        case advance_4:
            return move(cursor.fixed<std::uint32_t>());
        case offset:
            rule_of(rules_, operand) = saved_at(cursor.offset());
            return true;
        case restore:
            rule_of(rules_, operand) = rule_of(initial_, operand);
            return true;
        case remember_state:
            remembered_[depth_ % remembered_.size()] = rules_;
            return ++depth_ <= remembered_.size();
        case restore_state:
            rules_ = remembered_[(depth_ - 1) % remembered_.size()];
            return depth_-- > 0;
        default:
            return set_top(code, cursor) || set_register(code, cursor);
        }
    }

    bool move(std::uint64_t steps) {
        position_ += steps * common_.code_factor;
        return true;
    }

    bool set_top(std::uint8_t code, Cursor& cursor) {
        Location& top = rules_.top;
        if (code == top_expression) {
            top = read_expression(cursor.block());
            return true;
        }
        const bool has_register = code == top_is || code == top_is_signed || code == top_register;
        if (has_register) {
            top = {.base = base_of(cursor.leb128()), .offset = top.offset};
        }
        if (code == top_is || code == top_offset) {
            top.offset = cursor.offset();
        } else if (code == top_is_signed || code == top_offset_signed) {
            top.offset = scaled(cursor.offset(true));
        }
        return has_register || code == top_offset || code == top_offset_signed;
    }

    bool set_register(std::uint8_t code, Cursor& cursor) {
        const std::uint64_t number = cursor.leb128();
        Location& rule = rule_of(rules_, number);
        rule = {};
        switch (code) {
        case offset_extended:
        case offset_signed:
            rule = saved_at(cursor.offset(code == offset_signed));
            return true;
        case restore_extended:
            rule = rule_of(initial_, number);
            return true;
        case same_value:
            rule.base = Base::unchanged;
            return true;
        case expression:
            rule = read_expression(cursor.block());
            return true;
        case value_expression:
            cursor.block();
            return true;
        case in_register:
            cursor.leb128();
            return true;
        default:
            return code == undefined;
        }
    }

    Common common_;
    /// In bytes from the function's start: the instruction asked about, and the rules so far.
    std::uint64_t distance_;
    std::uint64_t position_ = 0;
    FrameRules rules_;
    FrameRules initial_;
    Location ignored_;
    std::array<FrameRules, 4> remembered_;
    std::size_t depth_ = 0;
};

} // namespace

FrameRules find_frame_rules(const LoadedObject& object, std::uintptr_t instruction) {
    // Both from the header's start, and sorted by function.
    struct Entry {
        std::int32_t function;
        std::int32_t description;
    };
    constexpr std::uint8_t encoding_of_entries = 0x3b;
    const auto header = reinterpret_cast<std::uintptr_t>(object.unwind_table);
    Cursor cursor = header == 0 ? Cursor{} : cursor_at(object, header);
    const Bytes format = cursor.take(4);
    if (format.size() != 4 || format[0] != 1 || format[3] != encoding_of_entries) {
        return {};
    }
    cursor.encoded(format[1]);
    const std::uint64_t count = cursor.encoded(format[2]);
    if (count > cursor.rest.size() / sizeof(Entry)) {
        return {};
    }
    const std::span entries(reinterpret_cast<const Entry*>(cursor.rest.data()), count);
    const auto wanted = static_cast<std::int64_t>(instruction - header);
    const auto after = std::ranges::upper_bound(
        entries, wanted, {}, [](const Entry& entry) { return std::int64_t{entry.function}; });
    if (after == entries.begin()) {
        return {};
    }
    const Entry& entry = after[-1];
    cursor = cursor_at(object, header + static_cast<std::uintptr_t>(entry.description)).record();
    const auto common_is_before = reinterpret_cast<std::uintptr_t>(cursor.rest.data());
    const Common common =
        read_common(cursor_at(object, common_is_before - cursor.fixed<std::uint32_t>()).record());
    cursor.encoded(common.address_encoding);
    const auto distance = static_cast<std::uint64_t>(wanted - entry.function);
    if (distance >= cursor.encoded(common.address_encoding)) {
        return {};
    }
    if (common.has_extra_data) {
        cursor.block();
    }
    return Interpreter(common, distance).run(cursor.rest);
}

} // namespace locklab::preload
