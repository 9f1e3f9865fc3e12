/// The page of `locklab try`.
#include "report/pages/try_page.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/answer.hpp"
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

std::string on_rwlocks(const Tryout& tryout) {
    return fmt::format("{} stood in for {}, and left the mutexes to glibc.",
                       join_prose(tryout.for_rwlocks),
                       count_of(tryout.swapped_rwlocks.value_or(0), "read-write lock"));
}

Table try_table(const GroupView& view, const Tryout& tryout, unsigned rounds) {
    const bool is_timed = tryout.pattern.empty();
    CaseTable table(fmt::format("{}: medians of {}",
                                is_timed
                                    ? (tryout.load.empty() ? "Wall time" : "The load's wall time")
                                    : fmt::format("The number in {}, where {} is better",
                                                  in_quotes(tryout.pattern),
                                                  tryout.higher_is_better ? "higher" : "lower"),
                                count_of(rounds, "round")),
                    view.cases);
    table.add_ranked(is_timed ? "wall" : "value", is_timed ? metrics::wall_ns : metrics::value);
    table.add("gain", [&](const CaseResult& one) -> std::optional<Cell> {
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

std::vector<NextStep> steps_after_try(const Result& result, const Tryout& tryout) {
    const std::string command = quote_for_shell(tryout.program) + " ...";
    if (tryout.adopt) {
        const Drawing preload =
            shell_commands(indented({tryout.adopt->environment + " " + command}));
        if (tryout.adopt->source.empty()) {
            return {{.text = "Use it in the source, or with no rebuild, and without locklab:",
                     .lines = preload}};
        }
        const bool is_for_rwlocks = std::ranges::count(tryout.for_rwlocks, tryout.adopt->lock) != 0;
        return {
            {.text = is_for_rwlocks
                         ? "Adopt it in the source (a thread must not read again while it reads):"
                         : "Adopt it in the source (conditions need std::condition_variable_any):",
             .lines = {.lines = indented(tryout.adopt->source),
                       .overflow = Drawing::Overflow::unbroken}},
            {.text = "Or with no rebuild, and without locklab:", .lines = preload}};
    }
    if (tryout.verdict == TryVerdict::undecided) {
        return {{fmt::format("Longer runs, a quieter machine or --rounds {} could settle it.",
                             4 * result.settings.rounds_done.value_or(0))}};
    }
    if (result.settings.rounds_done.value_or(0) < fewest_samples_for_interval &&
        !result.has_broken_case()) {
        return {{fmt::format("Let it finish {} rounds or more.", fewest_samples_for_interval)}};
    }
    return {{"`locklab profile -- " + command + "` shows whether it waits, and where."}};
}

Answer try_answer(const Result& result, const Tryout& tryout) {
    Answer answer{.verdict = {{.text = tryout.summary}}, .next = steps_after_try(result, tryout)};
    if (tryout.adopt && !tryout.adopt->risk.empty()) {
        answer.caveats.push_back(tryout.adopt->risk);
    }
    std::vector<std::string> failed;
    for (const CaseResult& one : result.cases) {
        if (is_broken(one.status)) {
            failed.push_back(fmt::format("{} ({})", one.lock, name_of(one.status)));
        }
    }
    if (!failed.empty()) {
        answer.caveats.push_back("The program failed with " + first_few(failed, 3) + ".");
    }
    return answer;
}

} // namespace

Page try_page(const Result& result) {
    const auto& tryout = result.as<Tryout>();
    const unsigned rounds = result.settings.rounds_done.value_or(0);
    Page page{Paragraph{.text = fmt::format("locklab {} on {}. {}.", result.tool.version,
                                            result.machine.host, result.machine.in_brief())}};
    for (const Series& series : arrange(result)) {
        const GroupView& view = series.groups.front();
        page.emplace_back(Heading{fmt::format("{}: up to {} using locks", tryout.program,
                                              count_of(view.group->threads, "thread"))});
        if (tryout.swapped) {
            page.emplace_back(Paragraph{.text = on_mutexes(tryout), .tone = Tone::faint});
        }
        if (tryout.swapped_rwlocks) {
            page.emplace_back(Paragraph{.text = on_rwlocks(tryout), .tone = Tone::faint});
        }
        if (!tryout.load.empty()) {
            page.emplace_back(Paragraph{
                .text = "Each run started the server, ran " + in_quotes(tryout.load) +
                        " against it, and stopped it. CPU is the server's, under that load.",
                .tone = Tone::faint});
        }
        if (rounds > 0) {
            page.emplace_back(try_table(view, tryout, rounds));
            page.emplace_back(Paragraph{
                .text =
                    "gain: over native, the program's own locks. It is the median of the rounds' "
                    "ratios, so it can differ from the quotient of two medians.",
                .tone = Tone::faint});
            tryout.pattern.empty()
                ? add_metric_figure(page, view, metrics::wall_ns, "Wall time", format_time)
                : add_metric_figure(page, view, metrics::value, "The program's figure",
                                    format_scaled);
        }
        add_absences(page, view.cases);
    }
    page.emplace_back(try_answer(result, tryout));
    return page;
}

} // namespace locklab
