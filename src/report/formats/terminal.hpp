/// The `table` format: a page as plain text.
#pragma once

#include "report/pages/page.hpp"

#include <string>

namespace locklab {

struct TextStyle {
    static constexpr std::size_t widest = 100;

    bool colour = false;
    std::size_t width = widest;
};

/// A table that is too wide continues below, with its first column repeated.
std::string render_text(const Page& page, const TextStyle& style);

/// Breaks `text` between words. Lines after the first start with `indent` spaces.
std::string wrap(std::string_view text, std::size_t width, std::size_t indent = 0);

} // namespace locklab
