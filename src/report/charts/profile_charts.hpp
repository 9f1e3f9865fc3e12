/// The pictures of a profile, as SVG.
#pragma once

#include "report/charts/chart.hpp"

#include <string>
#include <string_view>

namespace locklab {

std::string draw_chart(const SplitBar& bar, std::string_view caption);
std::string draw_chart(const Timeline& timeline, std::string_view caption);
std::string draw_chart(const FlameGraph& graph, std::string_view caption);
std::string draw_chart(const CycleDiagram& loop, std::string_view caption);
std::string draw_chart(const WaitDiagram& diagram, std::string_view caption);

} // namespace locklab
