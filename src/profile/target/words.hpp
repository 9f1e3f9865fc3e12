/// Taking the kernel's lines apart, without copying them.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <string_view>

namespace locklab::proc {

/// Takes the text up to the next separator, and the separator.
inline std::string_view take(std::string_view& text, char separator = ' ') {
    text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
    const std::string_view word = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(word.size() + 1, text.size()));
    return word;
}

/// 0 if it does not start with one.
inline std::uint64_t number_in(std::string_view word, int base = 10) {
    word.remove_prefix(word.starts_with("0x") ? 2 : 0);
    std::uint64_t number = 0;
    std::from_chars(word.begin(), word.end(), number, base);
    return number;
}

} // namespace locklab::proc
