/// The forms that a result can take. Adding one is its file and a line in formats.cpp.
#pragma once

#include "report/formats/kinds.hpp"
#include "report/formats/terminal.hpp"

#include <string>
#include <vector>

namespace locklab {

/// A format for some kinds is named by each of them, in kinds.cpp.
enum class Suits { any_result, some_kinds };

struct Format {
    std::string name;
    /// How the names of its files end, for -o.
    std::vector<std::string> endings;
    Suits suits;
    std::string (*render)(const Result&, const TextStyle&);
};

/// The names of the formats that can show that kind of result.
std::vector<std::string> formats_for(const Kind& kind);

/// Both throw if there is no such format for that kind of result.
const Format& format_named(std::string_view name, const Kind& kind);
const Format& format_of_file(std::string_view path, const Kind& kind);

} // namespace locklab
