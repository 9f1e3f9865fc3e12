/// A heat map in both of its forms. Each has five shades, and its key gives their ranges.
#pragma once

#include "report/page.hpp"

namespace locklab {

Drawing heat_map_as_text(const HeatMap& map);
std::string heat_map_as_svg(const HeatMap& map, std::string_view caption);

} // namespace locklab
