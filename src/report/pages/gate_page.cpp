/// Comparisons with a baseline: the end of a gated run's page, and the page of `locklab compare`.
#include "report/pages/gate_page.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/series.hpp"
#include "result/metrics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace locklab {
namespace {

using ByCase = std::multimap<std::string_view, const Comparison*>;

std::string figure(const Comparison& comparison, std::optional<double> value) {
    if (!value) {
        return "-";
    }
    const Metric* metric = find_metric(comparison.metric);
    return metric != nullptr && metric->unit == Unit::nanoseconds ? format_time(*value)
                                                                  : format_scaled(*value);
}

std::string precise_ratio(std::optional<double> ratio) {
    return !ratio ? "-" : (*ratio < 9.9995 ? fmt::format("{:.3f}", *ratio) : format_figure(*ratio));
}

Cell verdict_cell(std::optional<Verdict> verdict) {
    constexpr std::array tones{Tone::bad, Tone::good, Tone::plain, Tone::faint};
    return verdict ? Cell{.text = name_of(*verdict),
                          .tone = tones.at(static_cast<std::size_t>(*verdict))}
                   : Cell{.text = "-"};
}

void add_group(Page& page, const std::string& caption, const GroupView& view,
               const ByCase& comparisons) {
    Table table{.caption = caption,
                .columns = {left_column("lock"),
                            left_column("metric"),
                            {"baseline"},
                            {"this"},
                            {"ratio"},
                            {"interval"},
                            {"machine"},
                            left_column("verdict")}};
    std::map<std::string, std::vector<std::string>> rows_by_reason;
    for (const CaseResult* one : view.cases) {
        for (auto [entry, end] = comparisons.equal_range(one->id); entry != end; ++entry) {
            const Comparison& row = *entry->second;
            table.rows.push_back(
                {{one->lock},
                 {row.metric == metrics::ops_per_s.name ? "ops/s" : row.metric},
                 {figure(row, row.baseline)},
                 {figure(row, row.value)},
                 {precise_ratio(row.ratio)},
                 {row.low ? precise_ratio(row.low) + " to " + precise_ratio(row.high) : "-"},
                 {precise_ratio(row.machine_ratio)},
                 verdict_cell(row.verdict)});
            if (!row.reason.empty()) {
                rows_by_reason[row.reason].push_back(one->lock + " " + table.rows.back()[1].text);
            }
        }
    }
    if (table.rows.empty()) {
        return;
    }
    page.emplace_back(without_empty_columns(std::move(table)));
    for (const auto& [reason, rows] : rows_by_reason) {
        page.emplace_back(Paragraph{.text = fmt::format("{}: {}.", join(rows, ", "), reason),
                                    .tone = Tone::faint});
    }
}

void add_list(Page& page, const std::string& title, const std::vector<std::string>& items) {
    if (!items.empty()) {
        Table table{.columns = {left_column(title)}};
        for (const std::string& item : items) {
            table.rows.push_back({{item}});
        }
        page.emplace_back(std::move(table));
    }
}

} // namespace

Page gate_page(const Result& result) {
    const GateResult& gate = *gate_of(result);
    Page page{Heading{"Against " + join(gate.baseline, ", ")}};
    const bool has_machine = std::ranges::any_of(
        gate.comparisons, [](const Comparison& one) { return one.machine_ratio.has_value(); });
    page.emplace_back(Paragraph{
        .text = fmt::format(
            "ratio: this over the baseline. Intervals are {}{}.{}", format_percent(gate.confidence),
            gate.threshold ? " each, so that all hold together 95% of the time" : "",
            has_machine ? " machine: the same ratio for a fixed reference lock." : ""),
        .tone = Tone::faint});
    if (!result.settings.model.empty()) {
        page.back() =
            Paragraph{.text = "Every figure here is modelled, not measured, so ratios are exact."};
    }
    add_list(page, "What differs between the runs", gate.differences);

    ByCase comparisons;
    for (const Comparison& comparison : gate.comparisons) {
        comparisons.emplace(comparison.id, &comparison);
    }
    for (const Series& series : arrange(result)) {
        for (const GroupView& view : series.groups) {
            add_group(page,
                      fmt::format("{}; {}, {}", series.title(),
                                  count_of(view.group->threads, "thread"), view.group->placement),
                      view, comparisons);
        }
    }
    add_list(page, "Added: only in the new run", gate.added);
    add_list(page, "Missing: only in the baseline", gate.missing);
    if (!gate.summary.empty()) {
        page.emplace_back(
            Paragraph{.text = gate.summary, .tone = gate.passed ? Tone::good : Tone::bad});
    }
    return page;
}

} // namespace locklab
