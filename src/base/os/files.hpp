/// Reading input files, and writing results so that a failure loses nothing.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace locklab {

/// A file from /proc or /sys, without its final newline. Nothing if it cannot be read.
std::optional<std::string> read_kernel_file(const std::string& path);

/// A file that the user named. Throws if it cannot be read or has more than `limit` bytes.
std::string read_user_file(const std::string& path, std::size_t limit);

/// Throws now what write_file() would throw later, as far as can be known. Leaves nothing behind.
void check_writable(const std::string& path);

/// Replaces a file in one step: after a failure, the old one is still whole.
void write_file(const std::string& path, std::string_view content);

/// A reader that has gone away (`| head`) is no error. A full disk is.
void write_standard_output(std::string_view text);

void write_standard_error(std::string_view text);

} // namespace locklab
