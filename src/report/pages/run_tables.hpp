/// The tables of a run. A column appears only if some row has a figure for it.
#pragma once

#include "report/pages/page.hpp"
#include "report/pages/series.hpp"

#include <functional>

namespace locklab {

bool can_cross_nodes(const GroupResult& group);

Table throughput_table(const GroupView& view, const Result& result);
Table fairness_table(const GroupView& view, const Result& result);
/// These two have no rows without a rate, or without readers.
Table latency_table(const GroupView& view);
Table sides_table(const GroupView& view);
Table sample_table(const GroupView& view, const EventResult& event);
Table scaling_table(const Series& series);

/// A row for each lock, and a column for each number of threads.
Table table_by_threads(std::string caption, const Series& series,
                       const std::function<Cell(const CaseResult&)>& cell_of);

} // namespace locklab
