/// The page of `locklab doctor`.
#include "report/pages/doctor_page.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/answer.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

Answer doctor_answer(const std::vector<std::string>& problems,
                     const std::vector<std::string>& unknown) {
    Answer answer{
        .verdict = {{.text =
                         "Nothing was found that would distort a measurement or blind a profile."}},
        .next = {{"`locklab run` measures eight locks."}}};
    if (!problems.empty()) {
        answer.verdict = {
            {.text = fmt::format("{}: {}. locklab has changed nothing.",
                                 count_of(problems.size(), "warning"), join_prose(problems))}};
        answer.next = {{"Apply the fixes that you can. `locklab run` works without them."}};
    }
    if (!unknown.empty()) {
        answer.caveats = {first_few(unknown, 3) + " could not be checked here."};
    }
    return answer;
}

} // namespace

Page doctor_page(const Result& result) {
    Table table{.columns = {left_column("check"), left_column("status"), left_column("found")}};
    Page advice;
    std::vector<std::string> problems;
    std::vector<std::string> unknown;
    for (const Finding& finding : result.as<DoctorResult>().findings) {
        const bool is_problem = finding.status == FindingStatus::warning;
        const Tone tone = is_problem
                              ? Tone::bad
                              : (finding.status == FindingStatus::ok ? Tone::good : Tone::faint);
        table.rows.push_back(
            {{finding.check}, {.text = name_of(finding.status), .tone = tone}, {finding.observed}});
        if (finding.status == FindingStatus::unknown) {
            unknown.push_back(finding.check);
        }
        if (is_problem) {
            problems.push_back(finding.check);
            advice.emplace_back(
                Paragraph{.text = fmt::format("{}: {}. To fix:", finding.check, finding.effect)});
            // The remark goes on a line of its own, so that the command can be copied whole.
            const std::size_t remark = std::min(finding.fix.find("   #"), finding.fix.size());
            Drawing fix = shell_commands({"    " + finding.fix.substr(0, remark)});
            if (remark < finding.fix.size()) {
                fix.lines.push_back(" " + finding.fix.substr(remark));
            }
            advice.emplace_back(std::move(fix));
        }
    }
    Page page{Heading{result.machine.in_brief()}, std::move(table)};
    page.insert(page.end(), advice.begin(), advice.end());
    page.emplace_back(doctor_answer(problems, unknown));
    return page;
}

} // namespace locklab
