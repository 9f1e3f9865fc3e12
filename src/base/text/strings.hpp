/// Splitting, joining and quoting the words that users type.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace locklab {

std::string_view trim(std::string_view text);

/// ASCII letters only, whatever the locale.
std::string lower_case(std::string_view text);

/// Trimmed pieces, empty ones included.
std::vector<std::string> split(std::string_view text, char separator);

std::string join(std::span<const std::string> words, std::string_view separator);

/// "a", "a and b", "a, b and c".
std::string join_prose(std::span<const std::string> words, std::string_view last = "and");

/// Valid UTF-8 without control characters, so that outside text cannot steer a terminal.
std::string printable(std::string_view text);

/// Outside text for an error message: printable, in quotes, and cut if it is very long.
std::string in_quotes(std::string_view text);

/// As one word of a shell command.
std::string quote_for_shell(std::string_view word);

/// Characters, not bytes.
std::size_t display_width(std::string_view text);

} // namespace locklab
