/// The charts of a run. One that would have nothing to show is left out.
#pragma once

#include "report/pages/page.hpp"
#include "report/pages/series.hpp"

namespace locklab {

/// With its interval, if there were enough rounds for one.
Span span_of(const Summary& summary);

void add_scaling_figure(Page& page, const Series& series, const std::string& metric,
                        std::string unit, const std::string& caption);
void add_throughput_figures(Page& page, const GroupView& view, const Result& result);
/// A bar for each case.
void add_metric_figure(Page& page, const GroupView& view, const std::string& metric,
                       const std::string& title, std::string (*format)(double));
void add_fairness_figures(Page& page, const GroupView& view);

void add_tail_figure(Page& page, const GroupView& view, std::vector<double> CaseResult::* tail,
                     const std::string& name);

} // namespace locklab
