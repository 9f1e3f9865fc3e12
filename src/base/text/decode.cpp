#include "base/text/decode.hpp"

#include "base/error/error.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace locklab {
namespace {

using namespace std::string_view_literals;

struct Encoding {
    std::string_view mark;
    std::size_t unit_size;
    bool big_endian;
};

// UTF-32LE comes before UTF-16LE, whose mark starts its own.
constexpr std::array wide_encodings{
    Encoding{"\xff\xfe\0\0"sv, 4, false}, Encoding{"\0\0\xfe\xff"sv, 4, true},
    Encoding{"\xff\xfe"sv, 2, false}, Encoding{"\xfe\xff"sv, 2, true}};

void append_utf8(std::string& text, char32_t code) {
    const unsigned following = code < 0x80 ? 0 : (code < 0x800 ? 1 : (code < 0x10000 ? 2 : 3));
    constexpr std::array<unsigned, 4> lead_bits{0, 0xc0, 0xe0, 0xf0};
    text += static_cast<char>(lead_bits.at(following) | (code >> (6 * following)));
    for (unsigned byte = following; byte-- > 0;) {
        text += static_cast<char>(0x80U | ((code >> (6 * byte)) & 0x3fU));
    }
}

std::string narrow(std::string_view bytes, const Encoding& encoding) {
    const auto damaged = [] {
        return bad_input("the file is damaged or cut short as UTF-16 or UTF-32",
                         "save it again as UTF-8");
    };
    const auto take_unit = [&] {
        if (bytes.size() < encoding.unit_size) {
            throw damaged();
        }
        char32_t unit = 0;
        for (std::size_t byte = 0; byte < encoding.unit_size; ++byte) {
            unit = (unit << 8U) |
                   static_cast<unsigned char>(
                       bytes[encoding.big_endian ? byte : encoding.unit_size - 1 - byte]);
        }
        bytes.remove_prefix(encoding.unit_size);
        return unit;
    };
    std::string text;
    while (!bytes.empty()) {
        char32_t code = take_unit();
        if (code >> 10U == 0xd800 >> 10) {
            const char32_t low = take_unit();
            code = low >> 10U == 0xdc00 >> 10 ? 0x10000 + ((code & 0x3ffU) << 10U) + (low & 0x3ffU)
                                              : code;
        }
        if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) {
            throw damaged();
        }
        append_utf8(text, code);
    }
    return text;
}

std::string to_utf8(std::string_view bytes) {
    for (const Encoding& encoding : wide_encodings) {
        if (bytes.starts_with(encoding.mark)) {
            return narrow(bytes, encoding);
        }
    }
    // Without a mark, UTF-16 shows by its first character: ASCII, so half of it is zero.
    if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) {
        return narrow(bytes, {.mark = {}, .unit_size = 2, .big_endian = bytes[0] == 0});
    }
    return std::string(bytes);
}

} // namespace

std::string decode_text(std::string_view bytes) {
    constexpr std::string_view mark = "\ufeff";
    const std::string utf8 = to_utf8(bytes);
    std::string_view rest = utf8;
    while (rest.starts_with(mark)) {
        rest.remove_prefix(mark.size());
    }
    std::string text;
    text.reserve(rest.size());
    for (std::size_t at = 0; at < rest.size(); ++at) {
        if (rest[at] != '\r') {
            text += rest[at];
        } else if (const std::size_t after = rest.find_first_not_of('\r', at);
                   after == std::string_view::npos || rest[after] != '\n') {
            const std::size_t run = std::min(after, rest.size()) - at;
            text.append(run, '\n');
            at += run - 1;
        } else {
            at = after - 1;
        }
    }
    return text;
}

std::string latin1_unless_utf8(std::string text) {
    std::string converted;
    bool is_utf8 = true;
    unsigned following = 0;
    for (const char letter : text) {
        const auto byte = static_cast<unsigned char>(letter);
        const bool continues = (byte & 0xc0U) == 0x80U;
        is_utf8 = is_utf8 && continues == (following > 0);
        following = continues ? following - 1
                              : static_cast<unsigned>(std::max(std::countl_one(byte), 1) - 1);
        append_utf8(converted, byte);
    }
    return is_utf8 && following == 0 ? std::move(text) : std::move(converted);
}

} // namespace locklab
