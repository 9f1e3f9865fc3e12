#pragma once

#include "base/text/strings.hpp"

#include <string>

namespace locklab {

/// Outside text, safe in an element or a quoted attribute of XML, HTML or SVG.
inline std::string escape_markup(std::string_view outside) {
    std::string escaped;
    for (const char letter : printable(outside)) {
        const bool is_special = std::string_view("<>&\"'").find(letter) != std::string_view::npos;
        escaped += is_special ? "&#" + std::to_string(letter) + ";" : std::string(1, letter);
    }
    return escaped;
}

} // namespace locklab
