#pragma once

#include "report/pages/page.hpp"
#include "result/fleet.hpp"

namespace locklab {

Page fleet_page(const Result& result);

} // namespace locklab
