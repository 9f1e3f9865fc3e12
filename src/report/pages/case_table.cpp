#include "report/pages/case_table.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace locklab {

CaseTable::CaseTable(std::string caption, std::vector<const CaseResult*> cases)
    : cases_(std::move(cases)) {
    table_.caption = std::move(caption);
    table_.columns.push_back(left_column("lock"));
    for (const CaseResult* one : cases_) {
        table_.rows.push_back({{.text = one->lock + (one->inlined ? "" : "*")}});
    }
}

void CaseTable::add(std::string title, const CellOf& cell_of) {
    if (std::ranges::none_of(cases_,
                             [&](const CaseResult* one) { return cell_of(*one).has_value(); })) {
        return;
    }
    table_.columns.push_back({.title = std::move(title)});
    for (std::size_t row = 0; row < cases_.size(); ++row) {
        table_.rows[row].push_back(
            cell_of(*cases_[row]).value_or(Cell{.text = "-", .tone = Tone::faint}));
    }
}

void CaseTable::add_metric(std::string title, const Metric& metric) {
    add_metric(std::move(title), metric, [&](double figure) { return metric.format(figure); });
}

void CaseTable::add_metric(std::string title, const Metric& metric,
                           const std::function<std::string(double)>& format) {
    add(std::move(title), [&](const CaseResult& one) {
        const Summary* summary = one.metric(metric);
        return summary == nullptr ? std::nullopt
                                  : std::optional(Cell{.text = format(summary->median)});
    });
}

void CaseTable::add_ranked(std::string title, const Metric& metric) {
    add(std::move(title), [&](const CaseResult& one) { return median_cell(one, metric); });
    add("95% interval", [&](const CaseResult& one) { return interval_cell(one, metric); });
    add("vs best", standing_cell);
}

void CaseTable::mark_spare(const std::vector<std::string>& titles) {
    for (Column& column : table_.columns) {
        column.spare =
            static_cast<unsigned>(titles.end() - std::ranges::find(titles, column.title));
    }
}

Cell median_cell(const CaseResult& one, const Metric& metric) {
    const Summary* summary = one.metric(metric);
    if (summary == nullptr) {
        return {.text = name_of(one.status),
                .tone = is_broken(one.status) ? Tone::bad : Tone::faint};
    }
    return {.text = metric.format(summary->median)};
}

std::optional<Cell> interval_cell(const CaseResult& one, const Metric& metric) {
    const Summary* summary = one.metric(metric);
    if (summary == nullptr || summary->confidence < usual_confidence || summary->median <= 0) {
        return std::nullopt;
    }
    const auto percent = [&](double gap) {
        const double value = 100 * gap / summary->median;
        return fmt::format("{:.{}f}%", value, value < 9.95 ? 1 : 0);
    };
    return Cell{.text = fmt::format("-{} {:>5}", percent(summary->median - summary->low),
                                    "+" + percent(summary->high - summary->median))};
}

std::optional<Cell> standing_cell(const CaseResult& one) {
    if (!one.ranking || !one.ranking->vs_best) {
        return std::nullopt;
    }
    const std::string ratio = format_ratio(*one.ranking->vs_best);
    switch (one.ranking->standing) {
    case Standing::best:
        return Cell{.text = "best", .tone = Tone::good};
    case Standing::undecided:
        return Cell{.text = "undecided " + ratio};
    case Standing::tie:
        return Cell{.text = "tie " + ratio, .tone = Tone::good};
    default:
        return Cell{.text = ratio};
    }
}

void add_absences(Page& page, const std::vector<const CaseResult*>& cases) {
    std::map<std::pair<Status, std::string>, std::vector<std::string>> locks_by_cause;
    for (const CaseResult* one : cases) {
        if (one->status != Status::ok && !one->reason.empty()) {
            auto& locks = locks_by_cause[{one->status, one->reason}];
            if (std::ranges::find(locks, one->lock) == locks.end()) {
                locks.push_back(one->lock);
            }
        }
    }
    for (const auto& [cause, locks] : locks_by_cause) {
        page.emplace_back(Paragraph{.text = fmt::format("{} ({}): {}.", join(locks, ", "),
                                                        name_of(cause.first), cause.second),
                                    .tone = is_broken(cause.first) ? Tone::bad : Tone::faint});
    }
}

} // namespace locklab
