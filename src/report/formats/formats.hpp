/// The forms that a result can take. Adding one is its file and a line in formats.cpp.
#pragma once

#include "report/formats/terminal.hpp"
#include "result/result.hpp"

#include <string>
#include <vector>

namespace locklab {

struct Format {
    std::string name;
    /// How the names of its files end, for -o.
    std::vector<std::string> endings;
    /// The kinds of result that it can show. Empty for all.
    std::vector<Kind> kinds;
    std::string (*render)(const Result&, const TextStyle&);
};

/// The names of the formats that can show that kind of result.
std::vector<std::string> formats_for(Kind kind);

/// Both throw if there is no such format for that kind of result.
const Format& format_named(std::string_view name, Kind kind);
const Format& format_of_file(std::string_view path, Kind kind);

} // namespace locklab
