/// The page of `locklab doctor`.
#include "report/pages/doctor_page.hpp"
#include "base/text/format.hpp"

#include <fmt/core.h>

namespace locklab {

Page doctor_page(const Result& result) {
    Table table{.columns = {left_column("check"), left_column("status"), left_column("found")}};
    Page advice;
    std::size_t problems = 0;
    for (const Finding& finding : result.as<DoctorResult>().findings) {
        const bool is_problem = finding.status == FindingStatus::warning;
        const Tone tone = is_problem
                              ? Tone::bad
                              : (finding.status == FindingStatus::ok ? Tone::good : Tone::faint);
        table.rows.push_back(
            {{finding.check}, {.text = name_of(finding.status), .tone = tone}, {finding.observed}});
        if (is_problem) {
            ++problems;
            advice.emplace_back(
                Paragraph{.text = fmt::format("{}: {}. To fix:", finding.check, finding.effect)});
            // The remark goes on a line of its own, so that the command can be copied whole.
            const std::size_t remark = std::min(finding.fix.find("   #"), finding.fix.size());
            Drawing fix{{"    " + finding.fix.substr(0, remark)}};
            if (remark < finding.fix.size()) {
                fix.lines.push_back(" " + finding.fix.substr(remark));
            }
            advice.emplace_back(std::move(fix));
        }
    }
    Page page{Heading{result.machine.in_brief()}, std::move(table)};
    page.insert(page.end(), advice.begin(), advice.end());
    page.emplace_back(Paragraph{
        .text = problems == 0 ? "Nothing was found that would distort a measurement."
                              : count_of(problems, "warning") +
                                    ". locklab runs all the same, and has changed nothing."});
    return page;
}

} // namespace locklab
