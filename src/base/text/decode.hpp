#pragma once

#include <string>
#include <string_view>

namespace locklab {

/// A text file as UTF-8 with \n line ends, whichever way an editor or shell saved it: with a
/// byte-order mark, as UTF-16 or UTF-32, with \r\n or \r. Other bytes pass through unchecked.
std::string decode_text(std::string_view bytes);

/// Reads bytes that are not UTF-8 as Latin-1, where the micro sign is as in Windows code pages.
std::string latin1_unless_utf8(std::string text);

} // namespace locklab
