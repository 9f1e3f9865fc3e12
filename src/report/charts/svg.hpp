#pragma once

#include "report/charts/chart.hpp"

#include <string>

namespace locklab {

/// One <svg> element, or several small ones to be laid out side by side.
std::string draw(const Figure& figure);

} // namespace locklab
