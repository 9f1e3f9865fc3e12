/// The page of `locklab profile`.
#include "report/pages/profile_page.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/diagnosis_blocks.hpp"
#include "report/pages/order_blocks.hpp"
#include "report/pages/profile_answer.hpp"
#include "report/pages/profile_figures.hpp"
#include "report/pages/thread_group_blocks.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

constexpr std::size_t most_locks = 10;
constexpr std::size_t most_sites = 3;
constexpr std::size_t most_locks_with_sites = 5;

std::string time_or_dash(std::optional<double> time) {
    return time ? format_time(*time) : "-";
}

/// Stacks that share their innermost user frame count as one site.
std::vector<CallSite> by_site(const std::vector<CallSite>& stacks) {
    std::map<std::string, CallSite> merged;
    for (const CallSite& stack : stacks) {
        CallSite& site = merged[stack.place.site];
        site.place.site = stack.place.site;
        site.count += stack.count;
        site.time_ns += stack.time_ns;
    }
    std::vector<CallSite> sites;
    for (auto& [name, site] : merged) {
        sites.push_back(std::move(site));
    }
    std::ranges::stable_sort(sites, std::greater(), &CallSite::time_ns);
    sites.resize(std::min(sites.size(), most_sites));
    return sites;
}

void add_lock(Page& page, std::size_t rank, const ProfiledLock& lock) {
    Drawing drawing;
    add_with_callers(
        drawing, fmt::format("{}. ", rank),
        fmt::format("{} ({}{})", lock.name, lock.type,
                    lock.instances > 1 ? fmt::format(", {} of them", lock.instances) : ""));
    if (lock.instances > 1 && lock.busiest) {
        drawing.lines.push_back(fmt::format(
            "  the busiest one was waited for {}{}", format_time(lock.busiest->wait_ns),
            lock.busiest->hold_ns ? ", and held for about " + format_time(*lock.busiest->hold_ns)
                                  : ""));
    }
    if (lock.failed_waits > 0) {
        drawing.lines.push_back(
            fmt::format("  {} timed out or did not end", count_of(lock.failed_waits, "wait")));
    }
    for (const auto& [role, calls] :
         {std::pair{"waited in", &lock.waiters}, {"held by", &lock.holders}}) {
        for (const CallSite& site : by_site(*calls)) {
            add_with_callers(
                drawing,
                fmt::format("  {:<9} {:>8} {:>7}x  ", role, format_time(site.time_ns), site.count),
                site.place.site);
        }
    }
    page.emplace_back(std::move(drawing));
}

void add_locks(Page& page, const std::vector<ProfiledLock>& all) {
    const std::span locks = std::span(all).first(std::min(all.size(), most_locks));
    Table waits{.caption = fmt::format("Locks, by time waited{}",
                                       all.size() > most_locks
                                           ? fmt::format(": {} of {}", most_locks, all.size())
                                           : ""),
                .columns = {left_column("#"),
                            left_column("lock"),
                            {"acquisitions"},
                            {"contentions"},
                            {"waited"},
                            {.title = "wait p50", .spare = 1},
                            {"wait p99"}}};
    Table holds{.caption = "Their exclusive holds; ~ is estimated from a sample",
                .columns = {left_column("#"),
                            left_column("type"),
                            {"instances"},
                            {"owner changes"},
                            {"held"},
                            {.title = "hold p50", .spare = 1},
                            {"hold p99"},
                            {"wait max"}}};
    RowChart chart{.axis = {.title = "time waited", .format = format_time}};
    for (const ProfiledLock& lock : locks) {
        const std::string rank = std::to_string(waits.rows.size() + 1);
        const bool is_estimate =
            lock.hold_total_ns && lock.holds_timed < lock.acquisitions - lock.shared_acquisitions;
        waits.rows.push_back({{rank},
                              {lock.name},
                              {std::to_string(lock.acquisitions)},
                              {std::to_string(lock.contentions)},
                              {lock.wait_total_ns == 0 ? "0" : format_time(lock.wait_total_ns)},
                              {time_or_dash(lock.wait_p50_ns)},
                              {time_or_dash(lock.wait_p99_ns)}});
        holds.rows.push_back({{rank},
                              {lock.type},
                              {std::to_string(lock.instances)},
                              {lock.type == "semaphore" ? "-" : std::to_string(lock.owner_changes)},
                              {(is_estimate ? "~" : "") + time_or_dash(lock.hold_total_ns)},
                              {time_or_dash(lock.hold_p50_ns)},
                              {time_or_dash(lock.hold_p99_ns)},
                              {time_or_dash(lock.wait_max_ns)}});
        if (lock.wait_total_ns > 0) {
            chart.rows.push_back(
                {.name = rank + ". " + lock.name, .values = {{.value = lock.wait_total_ns}}});
        }
    }
    page.emplace_back(without_empty_columns(std::move(waits)));
    if (!chart.rows.empty()) {
        page.emplace_back(Figure{.caption = "", .chart = std::move(chart)});
    }
    page.emplace_back(without_empty_columns(std::move(holds)));
    for (std::size_t index = 0; index < locks.size() && locks[index].wait_total_ns > 0; ++index) {
        if (index == most_locks_with_sites) {
            page.emplace_back(Paragraph{.text = "The JSON has the other locks' call sites.",
                                        .tone = Tone::faint});
            break;
        }
        add_lock(page, index + 1, locks[index]);
    }
}

void add_conditions(Page& page, const std::vector<ProfiledLock>& conditions) {
    Table table{.caption = "Condition variables, by time waited",
                .columns = {left_column("#"), left_column("condition"), {"waits"}, {"waited"}}};
    for (const ProfiledLock& condition :
         std::span(conditions).first(std::min<std::size_t>(conditions.size(), 5))) {
        table.rows.push_back({{std::to_string(table.rows.size() + 1)},
                              {condition.name},
                              {std::to_string(condition.contentions)},
                              {format_time(condition.wait_total_ns)}});
    }
    page.emplace_back(std::move(table));
}

} // namespace

Page profile_page(const Profile& profile) {
    const ProfileRun& run = profile.run;
    Page page{Heading{"Profile of " + run.program},
              Paragraph{.text = fmt::format(
                            "It {} after {}, with {} in {}.", run.ending, format_time(run.wall_ns),
                            count_of(run.threads, "thread"),
                            run.processes == 1 ? "1 process"
                                               : fmt::format("{} processes", run.processes))}};
    add_wait_diagram(page, profile);
    add_diagnoses(page, profile);
    add_thread_figures(page, profile);
    if (profile.thread_groups) {
        add_thread_groups(page, *profile.thread_groups);
    }
    add_flame_graphs(page, profile);
    if (!profile.locks.empty()) {
        add_locks(page, profile.locks);
    }
    if (!profile.conditions.empty()) {
        add_conditions(page, profile.conditions);
    }
    add_order_findings(page, profile);
    add_deadlocks(page, profile.deadlocks);
    page.emplace_back(profile_answer(profile));
    return page;
}

} // namespace locklab
