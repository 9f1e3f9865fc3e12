#include "report/pages/load_blocks.hpp"

#include "base/text/format.hpp"
#include "report/pages/case_table.hpp"
#include "report/pages/run_figures.hpp"
#include "result/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

/// One for each rate. Empty if a stored result names a group that it does not have.
Series groups_along(const LoadCurve& curve, const Result& result, const std::vector<Series>& all) {
    Series along;
    for (const std::uint64_t index : curve.groups) {
        for (const Series& series : all) {
            std::ranges::copy_if(
                series.groups, std::back_inserter(along.groups), [&](const GroupView& view) {
                    return index < result.groups.size() && view.group == &result.groups[index];
                });
        }
    }
    return along.groups.size() == curve.rates.size() ? along : Series{};
}

Cell load_cell(const CaseResult* one) {
    if (one == nullptr ||
        (one->status == Status::ok && one->metric(metrics::latency_p99_ns) == nullptr)) {
        return {.text = "-", .tone = Tone::faint};
    }
    return one->is_overloaded ? Cell{.text = "overloaded", .tone = Tone::bad}
                              : median_cell(*one, metrics::latency_p99_ns);
}

void add_curve(Page& page, const LoadCurve& curve, const Series& along) {
    Table table{.caption = "p99 latency by operations a second: " + along.groups.front().where(),
                .columns = {left_column("lock")}};
    LineChart chart{.x = {.title = "operations a second", .format = format_scaled},
                    .y = {.title = "p99 latency", .format = format_time, .logarithmic = true}};
    for (const double rate : curve.rates) {
        table.columns.push_back({.title = format_scaled(rate)});
    }
    for (const std::string& lock : along.locks()) {
        std::vector<Cell>& row = table.rows.emplace_back(std::vector<Cell>{{.text = lock}});
        LineChart::Line line{.name = lock, .points = {}};
        for (std::size_t at = 0; at < curve.rates.size(); ++at) {
            const CaseResult* one = along.groups[at].find(lock);
            row.push_back(load_cell(one));
            if (const Summary* p99 =
                    one != nullptr ? one->metric(metrics::latency_p99_ns) : nullptr) {
                line.points.push_back({.x = std::max(curve.rates[at], 1.0), .y = span_of(*p99)});
            }
        }
        if (!line.points.empty()) {
            chart.lines.push_back(std::move(line));
        }
    }
    page.emplace_back(Heading{"Latency against load. " + curve.work});
    if (!chart.lines.empty()) {
        page.emplace_back(
            Figure{.caption = "p99 latency against load, with 95% intervals. For a lock that is "
                              "overloaded it only shows how long the window was.",
                   .chart = std::move(chart)});
    }
    page.emplace_back(std::move(table));
}

} // namespace

void add_load_blocks(Page& page, const Result& result, const std::vector<Series>& all) {
    const auto* run = std::any_cast<RunResult>(&result.payload);
    for (const LoadCurve& curve :
         run != nullptr ? std::span(run->load_curves) : std::span<const LoadCurve>()) {
        if (const Series along = groups_along(curve, result, all); !along.groups.empty()) {
            add_curve(page, curve, along);
        }
    }
}

} // namespace locklab
