/// The page of `locklab run`, and of its --dry-run.
#include "report/pages/run_page.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/case_table.hpp"
#include "report/pages/gate_page.hpp"
#include "report/pages/load_blocks.hpp"
#include "report/pages/run_answer.hpp"
#include "report/pages/run_figures.hpp"
#include "report/pages/run_tables.hpp"
#include "result/metrics.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

void add_table(Page& page, Table table) {
    if (!table.rows.empty()) {
        page.emplace_back(std::move(table));
    }
}

/// Names the cases in which enough trials were disturbed to reach into the interval.
void add_disturbances(Page& page, const GroupView& view, const char* how,
                      std::vector<unsigned> CaseResult::* rounds) {
    std::vector<std::string> notes;
    for (const CaseResult* one : view.cases) {
        if (is_disturbed_in(*one, one->*rounds)) {
            notes.push_back(fmt::format("{} {} of {}", one->lock, (one->*rounds).size(),
                                        one->metrics.at(metrics::ops_per_s).samples.size()));
        }
    }
    if (!notes.empty()) {
        page.emplace_back(Paragraph{
            .text = fmt::format("Trials in which a worker was {}: {}.", how, join(notes, ", ")),
            .tone = Tone::faint});
    }
}

void add_note(Page& page, const std::string& lead, const std::vector<std::string>& notes) {
    if (!notes.empty()) {
        page.emplace_back(Paragraph{.text = lead + join(notes, ", ") + ".", .tone = Tone::faint});
    }
}

void add_watching_note(Page& page, const GroupView& view) {
    std::vector<double> ratios;
    for (const CaseResult* one : view.cases) {
        if (one->watched_vs_timed) {
            ratios.push_back(*one->watched_vs_timed);
        }
    }
    if (!ratios.empty()) {
        page.emplace_back(Paragraph{
            .text = fmt::format("~: watching changed this lock's speed ({}), so its waits and "
                                "hand-overs may differ from those of the timed trials.",
                                format_extremes(ratios, format_ratio)),
            .tone = Tone::faint});
    }
}

void add_states_note(Page& page, const GroupView& view) {
    std::vector<std::string> notes;
    for (const CaseResult* one : view.cases) {
        if (!one->states.empty()) {
            notes.push_back(fmt::format("{} {} and {}", one->lock,
                                        format_scaled(one->states.front()),
                                        format_scaled(one->states.back())));
        }
    }
    // The closing sentence gives the figures of one.
    if (notes.size() > 1) {
        add_note(page, "Two states, in ops/s: ", notes);
    }
}

/// "Delays as measured: hold 50.2 ns, think 150 ns."
std::string achieved_delays(const Series& series) {
    std::vector<std::string> parts;
    for (const std::string name : {"hold", "think"}) {
        std::vector<double> medians;
        for (const GroupView& view : series.groups) {
            for (const CaseResult* one : view.cases) {
                if (const Summary* delay = one->metric(name + "_ns");
                    delay != nullptr && delay->median > 0) {
                    medians.push_back(delay->median);
                }
            }
        }
        if (!medians.empty()) {
            parts.push_back(name + " " + format_extremes(medians, format_time));
        }
    }
    return parts.empty() ? "" : "Delays as measured: " + join(parts, ", ") + ".";
}

void add_series(Page& page, const Series& series, const Result& result, const GroupResult* quoted) {
    page.emplace_back(Heading{series.title()});
    if (std::string delays = achieved_delays(series); !delays.empty()) {
        page.emplace_back(Paragraph{.text = std::move(delays), .tone = Tone::faint});
    }
    if (series.groups.size() > 1) {
        add_scaling_figure(page, series, metrics::ops_per_s, "ops/s",
                           "Throughput against threads, with 95% intervals");
        add_table(page, scaling_table(series));
    }
    for (const GroupView& view : series.groups) {
        add_table(page, throughput_table(view, result));
        add_throughput_figures(page, view, result);
        add_table(page, latency_table(view));
        add_tail_figure(page, view, &CaseResult::latency_tail_ns, "latency");
        // One thread has nobody to be unfair to. Its table is kept only when it is the only one.
        if (view.group->threads > 1 || series.groups.size() == 1) {
            add_table(page, sides_table(view));
            add_table(page, fairness_table(view, result));
            add_watching_note(page, view);
            add_fairness_figures(page, view);
            add_tail_figure(page, view, &CaseResult::wait_tail_ns, "wait");
        }
        if (result.settings.sample) {
            add_table(page, sample_table(view, *result.settings.sample));
        }
        add_states_note(page, view);
        add_disturbances(page, view, "preempted", &CaseResult::preempted_rounds);
        add_disturbances(page, view, "throttled", &CaseResult::throttled_rounds);
        add_absences(page, view.cases);
        const std::string& summary = view.group->summary;
        if (std::string text = view.group == quoted ? parts_of_summary(summary).details : summary;
            !text.empty()) {
            page.emplace_back(Paragraph{.text = std::move(text)});
        }
    }
}

std::string legend(const Result& result) {
    const auto any_group = [&](auto test) { return std::ranges::any_of(result.groups, test); };
    const bool rounds_vary =
        any_group([&](const GroupResult& group) { return group.rounds != result.settings.rounds; });
    std::string text = fmt::format("Figures are medians of {}{}.", rounds_vary ? "up to " : "",
                                   count_of(result.settings.rounds_done.value_or(0), "round"));
    if (any_group([](const GroupResult& group) { return group.threads > 1; })) {
        text += " least, most: a thread's share, where 100% is even. handoff: how often the lock "
                "changes thread. streak: most turns in a row by one thread.";
    }
    if (any_group(can_cross_nodes)) {
        text += " cross-node: how often the lock changes NUMA node.";
    }
    const auto is_called = [](const CaseResult& one) {
        return !one.inlined && one.status != Status::skipped;
    };
    return text + (std::ranges::any_of(result.cases, is_called)
                       ? " *: reached through a call, not inlined."
                       : "");
}

Page measured_page(const Result& result) {
    Page page{Paragraph{.text = fmt::format("locklab {} on {}. {}.", result.tool.version,
                                            result.machine.host, result.machine.in_brief())}};
    if (result.settings.rounds_done.value_or(0) > 0) {
        page.emplace_back(Paragraph{.text = legend(result), .tone = Tone::faint});
    }
    const std::vector<Series> all = arrange(result);
    const GroupResult* quoted = quoted_group(result, all);
    for (const Series& series : all) {
        add_series(page, series, result, quoted);
    }
    add_load_blocks(page, result, all);
    if (gate_of(result) != nullptr) {
        add_comparisons(page, result);
    }
    page.emplace_back(run_answer(result, all));
    return page;
}

Page plan_page(const Result& result) {
    Page page{Paragraph{.text = "Plan for " + result.machine.in_brief() + "."}};
    for (const Series& series : arrange(result)) {
        page.emplace_back(Heading{series.title()});
        Table table{.columns = {{.title = "threads"},
                                left_column("placement"),
                                left_column("CPUs"),
                                left_column("nodes"),
                                {.title = "rounds"},
                                {.title = "trial"}}};
        std::vector<const CaseResult*> cases;
        std::vector<std::string> locks;
        for (const GroupView& view : series.groups) {
            const GroupResult& group = *view.group;
            table.rows.push_back({{std::to_string(group.threads)},
                                  {group.placement},
                                  {brief_ranges(group.cpus)},
                                  {group.nodes.empty() ? "-" : brief_ranges(group.nodes)},
                                  {std::to_string(group.rounds)},
                                  {format_exact_time(group.duration_ns, " ")}});
            for (const CaseResult* one : view.cases) {
                cases.push_back(one);
                if (one->status == Status::planned &&
                    std::ranges::find(locks, one->lock) == locks.end()) {
                    locks.push_back(one->lock);
                }
            }
        }
        page.emplace_back(
            Paragraph{.text = "Locks: " + (locks.empty() ? "(all skipped)" : join(locks, ", "))});
        page.emplace_back(std::move(table));
        add_absences(page, cases);
    }
    const auto planned = std::ranges::count(result.cases, Status::planned, &CaseResult::status);
    page.emplace_back(Answer{
        .verdict = {{.text = fmt::format("{}, estimated to take {}. Nothing was measured.",
                                         count_of(static_cast<std::uint64_t>(planned), "case"),
                                         format_wall_time(result.estimated_seconds.value_or(0)))}},
        .next = {{result.machine.host.empty() ? "Run it on that machine, without --topology."
                                              : "Run it without --dry-run."}}});
    return page;
}

} // namespace

Page run_page(const Result& result) {
    return result.estimated_seconds ? plan_page(result) : measured_page(result);
}

} // namespace locklab
