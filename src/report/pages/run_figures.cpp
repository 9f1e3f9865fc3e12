#include "report/pages/run_figures.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "result/metrics.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

/// `none` can be hundreds of times faster than any lock, and would flatten the rest.
bool belongs_in_charts(const CaseResult& one) {
    return one.status == Status::ok && one.metric(metrics::lost_updates) == nullptr;
}

std::vector<LineChart::Mark> edge_marks(const GroupResult& group) {
    std::map<unsigned, std::string> labels;
    for (const auto& [edge, label] :
         {std::pair{"cache", "L3"}, {"node", "node"}, {"cores", "SMT"}, {"cpus", "all CPUs"}}) {
        if (const auto found = group.edges.find(edge); found != group.edges.end()) {
            std::string& text = labels[found->second];
            text += (text.empty() ? "" : ", ") + std::string(label);
        }
    }
    std::vector<LineChart::Mark> marks;
    for (const auto& [threads, label] : labels) {
        marks.push_back({.x = static_cast<double>(threads), .label = label});
    }
    return marks;
}

template <class SummaryOf>
void add_bars(Page& page, std::string caption, Axis axis, const GroupView& view,
              SummaryOf summary_of) {
    RowChart chart{.axis = std::move(axis)};
    bool shows_something = false;
    for (const CaseResult* one : view.cases) {
        if (const Summary* summary = summary_of(*one);
            summary != nullptr && belongs_in_charts(*one)) {
            chart.rows.push_back({.name = one->lock, .values = {span_of(*summary)}});
            shows_something = shows_something || summary->median >= 0.001;
        }
    }
    if (shows_something) {
        page.emplace_back(Figure{.caption = std::move(caption), .chart = std::move(chart)});
    }
}

} // namespace

Span span_of(const Summary& summary) {
    return summary.confidence < usual_confidence
               ? Span{.value = summary.median}
               : Span{.value = summary.median, .low = summary.low, .high = summary.high};
}

void add_scaling_figure(Page& page, const Series& series, const std::string& metric,
                        std::string unit, const std::string& caption) {
    LineChart chart{.x = {.title = "threads", .format = format_exact},
                    .y = {.title = std::move(unit), .format = format_scaled}};
    for (const std::string& lock : series.locks()) {
        LineChart::Line line{.name = lock, .points = {}};
        for (const GroupView& view : series.groups) {
            const CaseResult* one = view.find(lock);
            if (const Summary* ops =
                    one != nullptr && belongs_in_charts(*one) ? one->metric(metric) : nullptr) {
                line.points.push_back(
                    {.x = static_cast<double>(view.group->threads), .y = span_of(*ops)});
            }
        }
        if (!line.points.empty()) {
            chart.lines.push_back(std::move(line));
        }
    }
    chart.marks = edge_marks(*series.groups.front().group);
    if (!chart.lines.empty()) {
        page.emplace_back(
            Figure{.caption = caption + ". Past a dashed line, threads spread to a second L3 cache "
                                        "or node, share cores (SMT), or share CPUs.",
                   .chart = std::move(chart)});
    }
}

void add_throughput_figures(Page& page, const GroupView& view, const Result& result) {
    if (const Metric& metric = view.ranked_by(); !view.group->ranked_by.empty()) {
        add_bars(page, fmt::format("The {}, with 95% intervals", metric.noun),
                 {.title = std::string(metric.noun),
                  .format = metric.unit == Unit::nanoseconds ? format_time : format_scaled},
                 view, [&](const CaseResult& one) { return one.metric(metric); });
    }
    add_bars(page, "Throughput, with 95% intervals", {.title = "ops/s", .format = format_scaled},
             view, [](const CaseResult& one) { return one.metric(metrics::ops_per_s); });
    for (const EventResult& event : result.settings.events) {
        add_bars(page, event.name + " for each operation",
                 {.title = "per operation", .format = format_scaled}, view,
                 [&](const CaseResult& one) { return one.per_op(event.name); });
    }
}

void add_metric_figure(Page& page, const GroupView& view, const std::string& metric,
                       const std::string& title, std::string (*format)(double)) {
    add_bars(page, title + ", with 95% intervals", {.title = lower_case(title), .format = format},
             view, [&](const CaseResult& one) { return one.metric(metric); });
}

void add_tail_figure(Page& page, const GroupView& view, std::vector<double> CaseResult::* tail,
                     const std::string& name) {
    LineChart chart{.x = {.title = "exceeded once in", .format = format_exact},
                    .y = {.title = name, .format = format_time, .logarithmic = true}};
    for (const CaseResult* one : view.cases) {
        LineChart::Line line{.name = one->lock, .points = {}};
        for (const double value : one->*tail) {
            line.points.push_back(
                {.x = line.points.empty() ? 2 : 2 * line.points.back().x, .y = {.value = value}});
        }
        if (line.points.size() > 1) {
            chart.lines.push_back(std::move(line));
        }
    }
    if (!chart.lines.empty()) {
        page.emplace_back(
            Figure{.caption = fmt::format("The distribution of the {}. The median is exceeded once "
                                          "in 2, and the p99 once in 100",
                                          name),
                   .chart = std::move(chart)});
    }
}

void add_fairness_figures(Page& page, const GroupView& view) {
    const std::array wait_metrics{metrics::wait_p50_ns, metrics::wait_p90_ns, metrics::wait_p99_ns,
                                  metrics::wait_max_ns};
    RowChart waits{.axis = {.title = "wait", .format = format_time, .logarithmic = true},
                   .key = {"p50", "p90", "p99", "max"}};
    ShareChart shares;
    ScatterChart trade_off{.x = {.title = "Jain's index (1 is even)", .format = format_figure},
                           .y = {.title = "ops/s", .format = format_scaled}};
    for (const CaseResult* one : view.cases) {
        RowChart::Row row{.name = one->lock, .values = {}};
        for (const Metric& name : wait_metrics) {
            if (const std::optional<double> wait = one->median_of(name)) {
                row.values.push_back({.value = *wait});
            }
        }
        if (row.values.size() == wait_metrics.size()) {
            waits.rows.push_back(std::move(row));
        }
        const std::optional<double> jain = one->median_of(metrics::jain);
        if (jain && one->threads > 1 && belongs_in_charts(*one)) {
            shares.panels.push_back({.name = one->lock, .shares = one->thread_shares});
            trade_off.points.push_back({.name = one->lock,
                                        .x = *jain,
                                        .y = one->median_of(metrics::ops_per_s).value_or(0)});
        }
    }
    if (!waits.rows.empty()) {
        page.emplace_back(Figure{.caption = "Wait-time percentiles", .chart = std::move(waits)});
    }
    if (!shares.panels.empty()) {
        page.emplace_back(Figure{.caption = "Throughput against fairness: up and right is better",
                                 .chart = std::move(trade_off)});
        page.emplace_back(Figure{
            .caption = "Each thread's share in a typical trial. The dashed line is an even share.",
            .chart = std::move(shares)});
    }
}

} // namespace locklab
