/// The page of `locklab verify`.
#include "report/pages/verify_page.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/answer.hpp"
#include "result/metrics.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

std::vector<std::string> distinct(const Result& result, std::string CaseResult::* field) {
    std::vector<std::string> values;
    for (const CaseResult& one : result.cases) {
        if (std::ranges::count(values, one.*field) == 0) {
            values.push_back(one.*field);
        }
    }
    return values;
}

Cell check_cell(const CaseResult& one) {
    if (one.status == Status::ok) {
        return {.text = metrics::tries.format(one.median_of(metrics::tries).value_or(0))};
    }
    return is_broken(one.status) ? Cell{.text = name_of(one.status), .tone = Tone::bad}
                                 : Cell{.text = "-", .tone = Tone::faint};
}

Table table_of_checks(const Result& result, const std::vector<std::string>& locks,
                      const std::vector<std::string>& checks) {
    Table table{.caption = "Turns taken with no fault; - was not run",
                .columns = {left_column("lock")}};
    for (const std::string& check : checks) {
        table.columns.push_back({.title = check});
    }
    for (const std::string& lock : locks) {
        table.rows.emplace_back(checks.size() + 1, Cell{.text = "-"}).front().text = lock;
    }
    for (const CaseResult& one : result.cases) {
        const auto row =
            static_cast<std::size_t>(std::ranges::find(locks, one.lock) - locks.begin());
        const auto column =
            static_cast<std::size_t>(std::ranges::find(checks, one.workload) - checks.begin());
        table.rows[row][column + 1] = check_cell(one);
    }
    return table;
}

Answer answer_on_faults(const Result& result) {
    const std::map<std::string, std::string>& repeat = result.as<Verification>().repeat;
    Answer answer;
    std::vector<std::string> commands;
    for (const CaseResult& one : result.cases) {
        if (is_broken(one.status)) {
            answer.verdict.push_back({.text = fmt::format("{} failed the check {}: {}.", one.lock,
                                                          one.workload, one.reason),
                                      .tone = Tone::bad});
            commands.push_back(repeat.contains(one.id) ? repeat.at(one.id) : "");
        }
    }
    answer.next = {{.text = "To see it again, which for a race may take a longer --duration:",
                    .lines = shell_commands(indented(std::move(commands)))}};
    return answer;
}

Answer answer_on_passes(const Result& result, const std::vector<std::string>& locks) {
    if (!result.complete || locks.empty()) {
        return {.verdict = {{.text = "No fault had been found, but not every check was run."}},
                .next = {{"Run it again to the end."}}};
    }
    Answer answer{
        .verdict = {{.text = fmt::format("No fault was found in {}.",
                                         locks.size() == 1 ? locks.front()
                                                           : count_of(locks.size(), "lock"))}},
        .caveats = {"A pass is no proof. It tries a few of the possible interleavings, and judges "
                    "neither fairness nor speed. A missing barrier shows only on a processor that "
                    "reorders, and a timeout can hide a lost wake-up."},
        .next = {{"Give it a longer --duration, and try it on an ARM machine and under a model "
                  "checker."}}};
    if (result.machine.usable_cpus < 2) {
        answer.caveats.emplace_back("With one CPU no two threads ever ran at the same instant, so "
                                    "most races could not show.");
    }
    for (const CaseResult& one : result.cases) {
        if (locks.size() == 1 && one.status == Status::skipped) {
            answer.caveats.push_back(
                fmt::format("The check {} was left out, as {}.", one.workload, one.reason));
        }
    }
    return answer;
}

} // namespace

Page verify_page(const Result& result) {
    const std::vector<std::string> locks = distinct(result, &CaseResult::lock);
    const std::vector<std::string> checks = distinct(result, &CaseResult::workload);
    const std::map<std::string, std::string>& summaries = result.as<Verification>().checks;
    Table key{.columns = {left_column("check"), left_column("tries")}};
    for (const std::string& check : checks) {
        key.rows.push_back({{check}, {summaries.contains(check) ? summaries.at(check) : ""}});
    }
    return {Paragraph{.text = fmt::format("locklab {} on {}. {}.", result.tool.version,
                                          result.machine.host, result.machine.in_brief())},
            std::move(key), table_of_checks(result, locks, checks),
            result.has_broken_case() ? answer_on_faults(result) : answer_on_passes(result, locks)};
}

} // namespace locklab
