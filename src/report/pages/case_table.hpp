/// A table with a row for each case, and the cells that say how cases compare in any metric.
#pragma once

#include "report/pages/page.hpp"
#include "result/metrics.hpp"

#include <functional>
#include <optional>

namespace locklab {

/// A column appears only if some row has a figure for it.
class CaseTable {
public:
    using CellOf = std::function<std::optional<Cell>(const CaseResult&)>;

    CaseTable(std::string caption, std::vector<const CaseResult*> cases);

    void add(std::string title, const CellOf& cell_of);

    /// The median, in the metric's own unit or through `format`.
    void add_metric(std::string title, const Metric& metric);
    void add_metric(std::string title, const Metric& metric,
                    const std::function<std::string(double)>& format);

    /// The columns of the metric that the cases were ranked by: its median, or else the case's
    /// status; its interval; and how it stands to the best.
    void add_ranked(std::string title, const Metric& metric);

    /// A narrow terminal may leave these out, the first named first.
    void mark_spare(const std::vector<std::string>& titles);

    Table finish() && { return std::move(table_); }

private:
    std::vector<const CaseResult*> cases_;
    Table table_;
};

/// The median, or the status of a case that has none.
Cell median_cell(const CaseResult& one, const Metric& metric);

/// "-1.2% +3.4%". Nothing if there were too few rounds.
std::optional<Cell> interval_cell(const CaseResult& one, const Metric& metric);

/// "best", "tie 0.98x", "undecided 0.70x" or "0.50x".
std::optional<Cell> standing_cell(const CaseResult& one);

/// Says why cases have no figures, giving each reason once.
void add_absences(Page& page, const std::vector<const CaseResult*>& cases);

} // namespace locklab
