#include "profile/tryout/answer.hpp"

#include "base/stats/ratio.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "bench/analysis/ranking.hpp"
#include "profile/tryout/candidates.hpp"
#include "result/metrics.hpp"
#include "result/warning_codes.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

/// Less than this is not worth a change, however sure it is.
constexpr double worthwhile_gain = 1.03;

CaseResult case_of(const LockRuns& runs, const std::string& program, unsigned threads) {
    CaseResult one;
    one.workload = program.substr(program.rfind('/') + 1);
    one.id = fmt::format("try/{}/{}", one.workload, runs.lock);
    one.lock = runs.lock;
    one.threads = threads;
    one.placement = "none";
    one.memory = "default";
    one.status = runs.status;
    one.reason = runs.reason;
    if (runs.status == Status::ok && runs.wall_ns.empty()) {
        one.status = Status::skipped;
        one.reason = "interrupted before a round was finished";
    }
    if (one.status == Status::ok) {
        one.metrics[metrics::wall_ns] = summarise(runs.wall_ns);
        one.metrics[metrics::cpu_ns] = summarise(runs.cpu_ns);
        if (!runs.values.empty()) {
            one.metrics[metrics::value] = summarise(runs.values);
        }
    }
    return one;
}

std::optional<Gain> gain_over(const Summary* native, const Summary* own, bool higher_is_better) {
    if (native == nullptr || own == nullptr || std::ranges::min(native->samples) <= 0 ||
        std::ranges::min(own->samples) <= 0) {
        return std::nullopt;
    }
    const Ratio ratio = higher_is_better
                            ? paired_ratio(own->samples, native->samples, usual_confidence)
                            : paired_ratio(native->samples, own->samples, usual_confidence);
    return ratio.is_reliable ? Gain{.ratio = ratio.estimate, .low = ratio.low, .high = ratio.high}
                             : Gain{.ratio = ratio.estimate};
}

Standing standing_of(const CaseResult& one) {
    return one.ranking.value_or(Ranking{}).standing;
}

std::string gain_in_words(const Tryout& tryout, double ratio) {
    if (tryout.pattern.empty()) {
        return fmt::format("the program runs {} as fast", format_ratio(ratio));
    }
    return fmt::format("the program's figure is {} as {}",
                       format_ratio(tryout.higher_is_better ? ratio : 1 / ratio),
                       tryout.higher_is_better ? "high" : "large");
}

/// Spinning can buy time with CPU that other work would have had.
std::string cpu_price(const CaseResult& winner, const CaseResult& native) {
    constexpr double notable = 1.25;
    const double own = winner.median_of(metrics::cpu_ns).value_or(0);
    const double before = native.median_of(metrics::cpu_ns).value_or(0);
    return before > 0 && own > notable * before
               ? fmt::format(", for {} the CPU time", format_ratio(own / before))
               : "";
}

std::string ties_with_winner(const std::vector<Contestant>& ranked) {
    std::vector<std::string> names;
    for (const Contestant& one : ranked) {
        if (standing_of(*one.result) == Standing::tie) {
            names.push_back(one.result->lock);
        }
    }
    constexpr std::size_t most_named = 3;
    if (names.size() > most_named) {
        return fmt::format("; {} tie with it", count_of(names.size(), "other"));
    }
    return names.empty() ? ""
                         : fmt::format("; {} {} with it", join_prose(names),
                                       names.size() == 1 ? "ties" : "tie");
}

void conclude_tryout(const std::vector<Contestant>& ranked, const CaseResult& native,
                     unsigned rounds, Tryout& tryout) {
    const auto other = std::ranges::find_if(ranked, [&](const Contestant& one) {
        return one.result != &native && one.result->status == Status::ok;
    });
    if (native.status != Status::ok) {
        tryout.summary = is_broken(native.status)
                             ? "No answer: the program also failed with its own mutexes."
                             : "No answer: no round was finished.";
        return;
    }
    if (other == ranked.end()) {
        tryout.summary = "Keep what you have: no other lock finished its runs.";
        return;
    }
    const CaseResult& best = *other->result;
    if (!tryout.vs_native.contains(best.lock)) {
        tryout.summary = "No answer: the program's figure is not always above zero, so it has no "
                         "ratios.";
        return;
    }
    const double ratio = tryout.vs_native.at(best.lock).ratio;
    const std::string gain = gain_in_words(tryout, ratio);
    if (rounds < fewest_samples_for_interval) {
        tryout.summary =
            fmt::format("No answer yet: with {} {}, but telling that from noise takes {} rounds.",
                        best.lock, gain, fewest_samples_for_interval);
    } else if (ratio < worthwhile_gain || standing_of(native) == Standing::best) {
        tryout.summary = fmt::format("Keep what you have: with the best of the others, {}, {}.",
                                     best.lock, gain);
    } else if (standing_of(native) != Standing::slower) {
        tryout.summary =
            fmt::format("Keep what you have: with {} {}, but that is within the noise; "
                        "more --rounds could settle it.",
                        best.lock, gain);
    } else {
        tryout.summary = fmt::format("{} wins: {} as with its own {}{}{}.", best.lock, gain,
                                     tryout.swapped == 1 ? "mutex" : "mutexes",
                                     cpu_price(best, native), ties_with_winner(ranked));
        tryout.adopt = {
            .lock = best.lock, .source = source_lines_for(best.lock), .environment = {}};
    }
}

void note_mutexes(const TryRecord& record, Tryout& tryout, std::vector<Warning>& warnings) {
    for (const LockRuns& runs : record.locks) {
        if (!runs.mutexes) {
            continue;
        }
        const MutexCounts& counts = *runs.mutexes;
        if (!tryout.swapped || counts.swapped > *tryout.swapped) {
            tryout.swapped = counts.swapped;
            tryout.not_swapped = counts.not_swapped;
        }
        if (counts.not_swapped.contains(MutexCounts::no_room)) {
            warnings.emplace_back(
                WarningCode::mutexes_not_swapped,
                fmt::format("{} is too large to stand in for so many mutexes, and {} stayed "
                            "glibc's; --only swaps just one of the program's locks",
                            runs.lock, counts.not_swapped.at(MutexCounts::no_room)));
        }
    }
}

void warn_about_program(const TryRecord& record, std::vector<Warning>& warnings) {
    if (record.exit_status != 0) {
        warnings.emplace_back(WarningCode::program_failed,
                              fmt::format("the program exits with status {} even with its own "
                                          "mutexes; check that it does its work",
                                          record.exit_status));
    }
    if (record.threads == 1) {
        warnings.emplace_back(WarningCode::one_thread,
                              "only one thread at a time used a mutex, so none was contended");
    }
    if (record.left_processes) {
        warnings.emplace_back(WarningCode::left_running,
                              "the program left processes running, which were killed and not "
                              "waited for");
    }
}

} // namespace

void answer_tryout(const TryOptions& options, const TryRecord& record, Result& result) {
    Tryout tryout;
    tryout.program = printable(options.command.front());
    tryout.exit_status = record.exit_status;
    tryout.only = printable(options.only);
    tryout.pattern = options.metric ? printable(options.metric->pattern()) : "";
    tryout.higher_is_better = options.higher_is_better;
    note_mutexes(record, tryout, result.warnings);
    warn_about_program(record, result.warnings);
    result.settings.rounds = options.rounds;
    result.settings.rounds_done = record.rounds_done;

    for (const LockRuns& runs : record.locks) {
        result.cases.push_back(case_of(runs, tryout.program, record.threads));
    }
    Metric metric = options.metric ? metrics::value : metrics::wall_ns;
    metric.better = options.higher_is_better ? Better::higher : Better::lower;
    const CaseResult& native = result.cases.front();
    std::vector<Contestant> contestants;
    for (CaseResult& one : result.cases) {
        contestants.push_back({.result = &one});
        if (const auto gain =
                gain_over(native.metric(metric), one.metric(metric), options.higher_is_better);
            gain && &one != &native) {
            tryout.vs_native[one.lock] = *gain;
        }
    }
    rank(contestants, metric);
    conclude_tryout(contestants, native, record.rounds_done, tryout);

    GroupResult& group = result.groups.emplace_back();
    group.work = native.workload;
    group.placement = native.placement;
    group.memory = native.memory;
    group.threads = record.threads;
    group.rounds = options.rounds;
    group.duration_ns = native.median_of(metrics::wall_ns).value_or(0);
    group.summary = tryout.summary;
    for (const Contestant& one : contestants) {
        group.cases.push_back(one.result->id);
    }
    result.payload = std::move(tryout);
}

} // namespace locklab
