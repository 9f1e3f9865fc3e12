/// The page of `locklab try`.
#include "report/pages/try_page.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/case_table.hpp"
#include "report/pages/run_figures.hpp"
#include "report/pages/series.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

std::string on_mutexes(const Tryout& tryout) {
    const std::uint64_t swapped = tryout.swapped.value_or(0);
    std::vector<std::string> others;
    for (const auto& [reason, count] : tryout.not_swapped) {
        others.push_back(fmt::format("{} {}", count, reason));
    }
    return fmt::format("A run swapped {} {}{}, and left {} to glibc.", swapped,
                       swapped == 1 ? "mutex" : "mutexes",
                       tryout.only.empty() ? "" : " of the lock " + in_quotes(tryout.only),
                       others.empty() ? "none" : join_prose(others));
}

Table try_table(const GroupView& view, const Tryout& tryout, unsigned rounds) {
    const bool is_timed = tryout.pattern.empty();
    CaseTable table(fmt::format("{}: medians of {}",
                                is_timed
                                    ? "Wall time"
                                    : fmt::format("The number in {}, where {} is better",
                                                  in_quotes(tryout.pattern),
                                                  tryout.higher_is_better ? "higher" : "lower"),
                                count_of(rounds, "round")),
                    view.cases);
    table.add_ranked(is_timed ? "wall" : "value", is_timed ? metrics::wall_ns : metrics::value);
    table.add("gain on native", [&](const CaseResult& one) -> std::optional<Cell> {
        const auto gain = tryout.vs_native.find(one.lock);
        if (gain == tryout.vs_native.end()) {
            return std::nullopt;
        }
        return Cell{.text = format_ratio(gain->second.ratio)};
    });
    if (!is_timed) {
        table.add_metric("wall", metrics::wall_ns);
    }
    table.add_metric("CPU", metrics::cpu_ns);
    return std::move(table).finish();
}

Drawing indented(std::vector<std::string> lines) {
    for (std::string& line : lines) {
        line.insert(0, "    ");
    }
    return {std::move(lines)};
}

void add_adoption(Page& page, const Adoption& adopt, const Tryout& tryout) {
    page.emplace_back(Paragraph{.text = "To adopt it in the source, with "
                                        "std::condition_variable_any for any conditions:"});
    page.emplace_back(indented(adopt.source));
    page.emplace_back(Paragraph{.text = "Or with no rebuild, and without locklab:"});
    page.emplace_back(
        indented({adopt.environment + " " + quote_for_shell(tryout.program) + " ..."}));
}

} // namespace

Page try_page(const Result& result) {
    const auto& tryout = result.as<Tryout>();
    const unsigned rounds = result.settings.rounds_done.value_or(0);
    Page page{Paragraph{.text = fmt::format("locklab {} on {}. {}.", result.tool.version,
                                            result.machine.host, result.machine.in_brief())}};
    if (!result.complete) {
        page.emplace_back(Paragraph{.text = "Interrupted: these are the rounds that were finished.",
                                    .tone = Tone::bad});
    }
    for (const Series& series : arrange(result)) {
        const GroupView& view = series.groups.front();
        page.emplace_back(Heading{fmt::format("{}: up to {} using mutexes", tryout.program,
                                              count_of(view.group->threads, "thread"))});
        if (tryout.swapped) {
            page.emplace_back(Paragraph{.text = on_mutexes(tryout), .tone = Tone::faint});
        }
        if (rounds > 0) {
            page.emplace_back(try_table(view, tryout, rounds));
            tryout.pattern.empty()
                ? add_metric_figure(page, view, metrics::wall_ns, "Wall time", format_time)
                : add_metric_figure(page, view, metrics::value, "The program's figure",
                                    format_scaled);
        }
        add_absences(page, view.cases);
    }
    page.emplace_back(Paragraph{.text = tryout.summary});
    if (tryout.adopt) {
        add_adoption(page, *tryout.adopt, tryout);
    }
    return page;
}

} // namespace locklab
