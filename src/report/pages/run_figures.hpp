/// The charts of a run. One that would have nothing to show is left out.
#pragma once

#include "report/pages/page.hpp"
#include "report/pages/series.hpp"

namespace locklab {

void add_scaling_figure(Page& page, const Series& series, const std::string& metric,
                        std::string unit, const std::string& caption);
void add_throughput_figures(Page& page, const GroupView& view, const Result& result);
void add_fairness_figures(Page& page, const GroupView& view);

} // namespace locklab
