#include "profile/inject/recorder/frame_rules.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace locklab::preload {
namespace {

using Base = Location::Base;

struct Cursor {
    const std::uint8_t* at;

    template <class Number>
    Number fixed() {
        Number number;
        __builtin_memcpy(&number, at, sizeof number);
        at += sizeof number;
        return number;
    }

    std::uint8_t byte() { return *at++; }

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
    std::span<const std::uint8_t> block() {
        const std::uint64_t size = leb128();
        at += size;
        return {at - size, size};
    }

    /// The end of a record that starts with its length.
    const std::uint8_t* record_end() {
        const auto size = fixed<std::uint32_t>();
        return at + size;
    }
};

/// What a CIE says of all the functions that refer to it.
struct Common {
    std::uint64_t code_factor = 0;
    std::int32_t data_factor = 0;
    std::uint8_t address_encoding = 0;
    bool has_extra_data = false;
    std::span<const std::uint8_t> instructions{};
};

Common read_common(Cursor cursor) {
    const std::uint8_t* end = cursor.record_end();
    cursor.fixed<std::uint32_t>();
    cursor.byte(); // The version.
    const std::uint8_t* letters = cursor.at;
    while (cursor.byte() != 0) {
    }
    Common common{.code_factor = cursor.leb128(),
                  .data_factor = cursor.offset(true),
                  .has_extra_data = *letters == 'z'};
    cursor.leb128(); // The return address's register.
    if (common.has_extra_data) {
        for (Cursor data{cursor.block().data()}; *++letters != 0;) {
            if (*letters == 'R') {
                common.address_encoding = data.byte();
            } else if (*letters == 'P') {
                data.encoded(data.byte());
            } else if (*letters == 'L') {
                data.byte();
            }
        }
    }
    common.instructions = {cursor.at, end};
    return common;
}

Base base_of(std::uint64_t number) {
    if (number == stack_pointer_register) {
        return Base::stack_pointer;
    }
    return number == frame_pointer_register ? Base::frame_pointer : Base::unknown;
}

/// Knows "register plus offset, perhaps dereferenced", as in signal frames and realigned stacks.
Location read_expression(std::span<const std::uint8_t> expression) {
    constexpr std::uint8_t first_register_operation = 0x70;
    constexpr std::uint8_t dereference = 0x06;
    if (expression.size() < 2) {
        return {};
    }
    Cursor cursor{expression.data()};
    Location location{.base = base_of(std::uint64_t{cursor.byte()} - first_register_operation)};
    location.offset = location.base == Base::unknown ? 0 : cursor.offset(true);
    const std::uint8_t* end = expression.data() + expression.size();
    location.is_indirect = cursor.at + 1 == end && *cursor.at == dereference;
    return cursor.at == end || location.is_indirect ? location : Location{};
}

class Interpreter {
public:
    Interpreter(const Common& common, std::uint64_t distance)
        : common_(common), distance_(distance) {
        run(common.instructions);
        initial_ = rules_;
    }

    FrameRules run(std::span<const std::uint8_t> instructions) {
        for (Cursor cursor{instructions.data()};
             cursor.at < instructions.data() + instructions.size() && position_ <= distance_;) {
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

    [[nodiscard]] Location saved_at(std::int32_t steps) const {
        return {.base = Base::frame_top, .offset = steps * common_.data_factor};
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
            top.offset = cursor.offset(true) * common_.data_factor;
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

FrameRules find_frame_rules(const void* eh_frame_hdr, std::uintptr_t instruction) {
    // Both from the header's start, and sorted by function.
    struct Entry {
        std::int32_t function;
        std::int32_t description;
    };
    constexpr std::uint8_t encoding_of_entries = 0x3b;
    const auto* header = static_cast<const std::uint8_t*>(eh_frame_hdr);
    if (header == nullptr || header[0] != 1 || header[3] != encoding_of_entries) {
        return {};
    }
    Cursor cursor{header + 4};
    cursor.encoded(header[1]);
    const std::uint64_t count = cursor.encoded(header[2]);
    const std::span entries(reinterpret_cast<const Entry*>(cursor.at), count);
    const auto wanted =
        static_cast<std::int64_t>(instruction - reinterpret_cast<std::uintptr_t>(header));
    const auto after = std::ranges::upper_bound(
        entries, wanted, {}, [](const Entry& entry) { return std::int64_t{entry.function}; });
    if (after == entries.begin()) {
        return {};
    }
    const Entry& entry = after[-1];
    cursor = {header + entry.description};
    const std::uint8_t* end = cursor.record_end();
    const std::uint8_t* common_is_before = cursor.at;
    const Common common = read_common({common_is_before - cursor.fixed<std::uint32_t>()});
    cursor.encoded(common.address_encoding);
    const auto distance = static_cast<std::uint64_t>(wanted - entry.function);
    if (distance >= cursor.encoded(common.address_encoding)) {
        return {};
    }
    if (common.has_extra_data) {
        cursor.block();
    }
    return Interpreter(common, distance).run({cursor.at, end});
}

} // namespace locklab::preload
