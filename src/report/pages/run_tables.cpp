#include "report/pages/run_tables.hpp"

#include "base/text/format.hpp"
#include "report/pages/case_table.hpp"
#include "result/metrics.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

constexpr double least_count_shown = 0.001;

template <class Test>
std::vector<const CaseResult*> cases_where(const GroupView& view, Test test) {
    std::vector<const CaseResult*> cases = view.cases;
    std::erase_if(cases, [&](const CaseResult* one) { return !test(*one); });
    return cases;
}

std::optional<Cell> scaling_cell(const CaseResult& one) {
    if (!one.ranking || !one.ranking->vs_one_thread) {
        return std::nullopt;
    }
    return Cell{.text = format_ratio(*one.ranking->vs_one_thread)};
}

std::optional<Cell> counter_cell(const CaseResult& one, const std::string& event) {
    const auto found = one.counters.find(event);
    if (found == one.counters.end()) {
        return std::nullopt;
    }
    const CounterResult& counter = found->second;
    if (!counter.per_op) {
        return std::nullopt;
    }
    const double median = counter.per_op->median;
    const std::string figure =
        median > 0 && median < least_count_shown ? "<0.001" : format_scaled(median);
    return Cell{.text = (counter.scaled_from ? "~" : "") + figure};
}

std::optional<Cell> share_cell(const std::map<std::string, std::uint64_t>& counts,
                               const std::string& name) {
    double total = 0;
    for (const auto& [part, count] : counts) {
        total += static_cast<double>(count);
    }
    if (total == 0 || !counts.contains(name)) {
        return std::nullopt;
    }
    return Cell{.text = format_percent(static_cast<double>(counts.at(name)) / total)};
}

std::string counter_title(const std::string& event) {
    static const std::map<std::string, std::string> short_names{
        {"cache-misses", "misses"},
        {"L1-dcache-load-misses", "L1D misses"},
        {"instructions", "instr"},
        {"context-switches", "switches"}};
    const auto found = short_names.find(event);
    return (found == short_names.end() ? event : found->second) + "/op";
}

/// Context switches are counted unasked, and are worth a column only where some lock sleeps.
bool says_nothing(const EventResult& event, const GroupView& view, const Result& result) {
    return event.name == "context-switches" && result.settings.events.size() > 1 &&
           std::ranges::all_of(view.cases, [&](const CaseResult* one) {
               return one->median_of(event.name).value_or(0) < least_count_shown;
           });
}

} // namespace

bool can_cross_nodes(const GroupResult& group) {
    return group.threads > 1 && group.nodes.size() > 1;
}

Table throughput_table(const GroupView& view, const Result& result) {
    const Metric& metric = view.ranked_by();
    const bool is_by_speed = view.group->ranked_by.empty();
    CaseTable table(
        (is_by_speed ? "Throughput: " : fmt::format("By {}: ", metric.noun)) + view.where(),
        cases_where(view, [](const CaseResult& one) { return one.status != Status::skipped; }));
    table.add_ranked(is_by_speed ? "ops/s" : std::string(metric.noun), metric);
    if (!is_by_speed) {
        table.add_metric("ops/s", metrics::ops_per_s);
    }
    table.add("vs 1 thread", scaling_cell);
    if (metric.name != metrics::cpu_ns_per_op.name) {
        table.add_metric("CPU/op", metrics::cpu_ns_per_op);
    }
    table.add_metric("aborts", metrics::abort_rate);
    // Only `none` loses any, and the group's summary says how many.
    if (view.cases.size() == 1) {
        table.add_metric("lost updates", metrics::lost_updates);
    }
    for (const EventResult& event : result.settings.events) {
        if (!says_nothing(event, view, result)) {
            table.add(counter_title(event.name),
                      [&](const CaseResult& one) { return counter_cell(one, event.name); });
        }
    }
    table.mark_spare({"vs 1 thread"});
    return std::move(table).finish();
}

Table fairness_table(const GroupView& view, const Result& result) {
    const double clock_step = result.machine.clock_step_ns.value_or(0);
    const auto format_wait = [clock_step](double wait) {
        return wait < clock_step ? "<" + format_exact_time(clock_step, " ") : format_time(wait);
    };
    CaseTable table(
        fmt::format("Fairness: {}, over {} windows", count_of(view.group->threads, "thread"),
                    format_exact_time(view.group->duration_ns, " ")),
        cases_where(view, [](const CaseResult& one) { return one.status == Status::ok; }));
    if (view.group->threads > 1) {
        table.add_metric("Jain", metrics::jain,
                         [](double jain) { return fmt::format("{:.3f}", jain); });
        table.add_metric("least", metrics::min_share);
        table.add_metric("most", metrics::max_share);
        table.add_metric("handoff", metrics::handoff_rate);
        if (can_cross_nodes(*view.group)) {
            table.add_metric("cross-node", metrics::node_handoff_rate);
        }
        table.add_metric("streak", metrics::longest_streak);
    }
    const auto add_wait = [&](const char* title, const Metric& metric) {
        table.add(title, [&](const CaseResult& one) {
            const std::optional<double> wait = one.median_of(metric);
            return wait ? std::optional(
                              Cell{.text = (one.watched_vs_timed ? "~" : "") + format_wait(*wait)})
                        : std::nullopt;
        });
    };
    add_wait("wait p50", metrics::wait_p50_ns);
    add_wait("wait p99", metrics::wait_p99_ns);
    add_wait("wait max", metrics::wait_max_ns);
    table.mark_spare({"most", "streak", "wait p50"});
    return std::move(table).finish();
}

Table latency_table(const GroupView& view) {
    CaseTable table("Latency, from when each operation was due: " +
                        count_of(view.group->threads, "thread"),
                    cases_where(view, [](const CaseResult& one) {
                        return one.metric(metrics::latency_p99_ns) != nullptr;
                    }));
    table.add_metric("mean", metrics::latency_mean_ns);
    table.add_metric("p50", metrics::latency_p50_ns);
    table.add_metric("p99", metrics::latency_p99_ns);
    table.add_metric("p99.9", metrics::latency_p999_ns);
    table.add_metric("max", metrics::latency_max_ns);
    table.add("unserved", [](const CaseResult& one) {
        return one.is_overloaded
                   ? std::optional(Cell{
                         .text = format_percent(one.median_of(metrics::unserved_share).value_or(0)),
                         .tone = Tone::bad})
                   : std::nullopt;
    });
    return std::move(table).finish();
}

Table sides_table(const GroupView& view) {
    CaseTable table("Readers and writers: " + count_of(view.group->threads, "thread"),
                    cases_where(view, [](const CaseResult& one) {
                        return one.metric(metrics::read_ops_per_s) != nullptr;
                    }));
    table.add("shared side", [](const CaseResult& one) {
        return one.shared_side ? std::optional(Cell{.text = *one.shared_side ? "used" : "none"})
                               : std::nullopt;
    });
    table.add_metric("reads/s", metrics::read_ops_per_s);
    table.add_metric("writes/s", metrics::write_ops_per_s);
    table.add_metric("read wait p99", metrics::read_wait_p99_ns);
    table.add_metric("write wait p99", metrics::write_wait_p99_ns);
    return std::move(table).finish();
}

Table sample_table(const GroupView& view, const EventResult& event) {
    CaseTable table(fmt::format("Samples of {}{}: {}", event.name,
                                event.includes_kernel ? "" : ", user mode only",
                                count_of(view.group->threads, "thread")),
                    cases_where(view, [](const CaseResult& one) {
                        return one.sampling && one.sampling->samples;
                    }));
    const auto add_count = [&](const char* title,
                               std::optional<std::uint64_t> SamplingResult::* count,
                               bool even_if_zero) {
        table.add(title, [&](const CaseResult& one) {
            const std::uint64_t value =
                (one.sampling.value_or(SamplingResult{}).*count).value_or(0);
            return value != 0 || even_if_zero ? std::optional(Cell{.text = std::to_string(value)})
                                              : std::nullopt;
        });
    };
    const auto add_shares = [&](const auto& names,
                                decltype(SamplingResult::lines) SamplingResult::* counts) {
        for (const char* name : names) {
            std::string title = name;
            std::ranges::replace(title, '_', ' ');
            table.add(title, [&](const CaseResult& one) {
                return share_cell(one.sampling.value_or(SamplingResult{}).*counts, name);
            });
        }
    };
    add_count("samples", &SamplingResult::samples, true);
    add_count("lost", &SamplingResult::lost, true);
    add_count("throttled", &SamplingResult::throttles, false);
    add_shares(sample_regions, &SamplingResult::regions);
    add_shares(sample_lines, &SamplingResult::lines);
    return std::move(table).finish();
}

Table table_by_threads(std::string caption, const Series& series,
                       const std::function<Cell(const CaseResult&)>& cell_of) {
    Table table{.caption = std::move(caption), .columns = {left_column("lock")}};
    for (const GroupView& view : series.groups) {
        table.columns.push_back({.title = std::to_string(view.group->threads)});
    }
    for (const std::string& lock : series.locks()) {
        std::vector<Cell>& row = table.rows.emplace_back(std::vector<Cell>{{.text = lock}});
        for (const GroupView& view : series.groups) {
            const CaseResult* one = view.find(lock);
            row.push_back(one == nullptr ? Cell{.text = "-", .tone = Tone::faint} : cell_of(*one));
        }
    }
    return table;
}

Table scaling_table(const Series& series) {
    const GroupView& last = series.groups.back();
    const Metric& metric = last.ranked_by();
    return table_by_threads(fmt::format("Scaling: {} by number of threads",
                                        last.group->ranked_by.empty() ? "ops/s" : metric.noun),
                            series, [&](const CaseResult& one) {
                                return one.status == Status::ok && one.metric(metric) == nullptr
                                           ? Cell{.text = "-", .tone = Tone::faint}
                                           : median_cell(one, metric);
                            });
}

} // namespace locklab
