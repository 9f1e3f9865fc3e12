/// Latency against load, for a run that sweeps its rate.
#pragma once

#include "report/pages/page.hpp"
#include "report/pages/series.hpp"

namespace locklab {

void add_load_blocks(Page& page, const Result& result, const std::vector<Series>& all);

} // namespace locklab
