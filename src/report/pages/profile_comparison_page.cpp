/// The page of `locklab compare` on two profiles.
#include "report/pages/profile_comparison_page.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

constexpr std::size_t most_changes = 15;

Table runs_table(const ProfileComparison& comparison) {
    Table table{.columns = {left_column(""),
                            left_column("file"),
                            left_column("program"),
                            {"time"},
                            {"threads"},
                            {"cycles"},
                            {"nested waits"},
                            {"deadlocks"},
                            left_column("verdict")}};
    for (const auto& [name, side] :
         {std::pair{"before", &comparison.before}, {"after", &comparison.after}}) {
        table.rows.push_back({{name},
                              {side->file},
                              {side->program},
                              {format_time(side->wall_ns)},
                              {std::to_string(side->threads)},
                              {std::to_string(side->cycles)},
                              {std::to_string(side->nested_waits)},
                              {std::to_string(side->deadlocks)},
                              {side->verdict ? name_of(*side->verdict) : "-"}});
    }
    return without_empty_columns(std::move(table));
}

Table activities_table(const std::vector<ActivityChange>& changes) {
    Table table{
        .caption = "Where the threads' time went, sampled; the change is in percentage points",
        .columns = {left_column("threads were"), {"before"}, {"after"}, {"change"}, {"+/-"}}};
    for (const ActivityChange& change : changes) {
        if (std::max(change.before, change.after) >= 0.005) {
            table.rows.push_back(
                {{std::string(in_words(change.activity))},
                 {format_percent(change.before)},
                 {format_percent(change.after)},
                 {fmt::format("{:+.1f}", 100 * (change.after - change.before))},
                 {change.error > 0 ? fmt::format("{:.1f}", 100 * change.error) : "-"}});
        }
    }
    return table;
}

Table diagnoses_table(const std::vector<DiagnosisChange>& changes) {
    const auto share = [](DiagnosisKind kind, std::optional<double> value) -> std::string {
        if (!value) {
            return "-";
        }
        return is_measured_by_share(kind) ? format_percent(*value) : "found";
    };
    Table table{.caption = "Diagnoses, as shares of the time that was not idle",
                .columns = {left_column("kind"), {"before"}, {"after"}, left_column("subject")}};
    for (const DiagnosisChange& change : changes) {
        table.rows.push_back({{name_of(change.kind)},
                              {share(change.kind, change.before)},
                              {share(change.kind, change.after)},
                              {change.subject}});
    }
    return table;
}

std::string time_or_zero(double time) {
    return time == 0 ? "0" : format_time(time);
}

/// "12 ms -> 3 ms".
template <class Show>
Cell both_sides(const LockChange& change, Show show) {
    return {fmt::format("{} -> {}", change.before ? show(*change.before) : "-",
                        change.after ? show(*change.after) : "-")};
}

Cell change_in_waiting(const LockChange& change) {
    if (!change.before || !change.after) {
        return {change.after ? "only after" : "only before"};
    }
    const double before = change.before->wait_total_ns;
    return {before == 0 ? "-" : format_ratio(change.after->wait_total_ns / before)};
}

void add_changed_locks(Page& page, const std::vector<LockChange>& all) {
    Table waits{
        .caption =
            "Locks, by the change in time waited" +
            (all.size() > most_changes ? fmt::format(": {} of {}", most_changes, all.size()) : ""),
        .columns = {left_column("#"), left_column("lock"), {"waited"}, {"change"}}};
    Table uses{.caption = "Their use, before and after",
               .columns = {left_column("#"),
                           {"acquisitions"},
                           {"contentions"},
                           {"wait per acquisition"},
                           {"held"}}};
    RowChart chart{.axis = {.title = "time waited", .format = format_time},
                   .key = {"before", "after"}};
    for (const LockChange& change : std::span(all).first(std::min(all.size(), most_changes))) {
        const std::string rank = std::to_string(waits.rows.size() + 1);
        waits.rows.push_back(
            {{rank},
             {change.name},
             both_sides(change,
                        [](const LockFigures& side) { return time_or_zero(side.wait_total_ns); }),
             change_in_waiting(change)});
        uses.rows.push_back(
            {{rank},
             both_sides(change,
                        [](const LockFigures& side) { return std::to_string(side.acquisitions); }),
             both_sides(change,
                        [](const LockFigures& side) { return std::to_string(side.contentions); }),
             both_sides(change,
                        [](const LockFigures& side) {
                            return side.acquisitions == 0
                                       ? "-"
                                       : time_or_zero(side.wait_total_ns /
                                                      static_cast<double>(side.acquisitions));
                        }),
             both_sides(change, [](const LockFigures& side) {
                 return side.hold_total_ns ? format_time(*side.hold_total_ns) : "-";
             })});
        if (change.before && change.after &&
            change.before->wait_total_ns + change.after->wait_total_ns > 0) {
            chart.rows.push_back(
                {.name = rank + ". " + change.name,
                 .values = {{change.before->wait_total_ns}, {change.after->wait_total_ns}}});
        }
    }
    page.emplace_back(std::move(waits));
    if (!chart.rows.empty()) {
        page.emplace_back(Figure{.caption = "", .chart = std::move(chart)});
    }
    page.emplace_back(std::move(uses));
}

} // namespace

Page profile_comparison_page(const ProfileComparison& comparison) {
    Page page{Heading{"Two profiles compared"}, runs_table(comparison)};
    if (!comparison.activities.empty()) {
        page.emplace_back(activities_table(comparison.activities));
    }
    if (!comparison.diagnoses.empty()) {
        page.emplace_back(diagnoses_table(comparison.diagnoses));
    }
    if (!comparison.locks.empty()) {
        add_changed_locks(page, comparison.locks);
    }
    page.emplace_back(Answer{.verdict = {{.text = comparison.summary}},
                             .next = {{"`locklab report " + quote_for_shell(comparison.after.file) +
                                       "` shows what is left, and where."}}});
    return page;
}

} // namespace locklab
