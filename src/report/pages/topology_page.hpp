#pragma once

#include "report/pages/page.hpp"
#include "result/topology.hpp"

namespace locklab {

Page topology_page(const Result& result);

} // namespace locklab
