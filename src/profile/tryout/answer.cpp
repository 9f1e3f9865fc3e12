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
/// The best of several locks is looked at up to three times. Nine rounds can just reach this.
constexpr double strict_confidence = 0.995;
/// While the noise leaves room for this much, no gain has been ruled out.
constexpr double gain_worth_settling = 1.1;

CaseResult case_of(const LockRuns& runs, const std::string& program, unsigned threads) {
    CaseResult one;
    one.workload = program.substr(program.rfind('/') + 1);
    one.id = fmt::format("try/{}/{}", one.workload, runs.lock.name);
    one.lock = runs.lock.name;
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

const Candidate& candidate_of(const TryRecord& record, const CaseResult& one) {
    return std::ranges::find(record.locks, one.lock,
                             [](const LockRuns& runs) { return runs.lock.name; })
        ->lock;
}

bool surely_gains(const Tryout& tryout, const std::string& lock) {
    const auto gain = tryout.vs_native.find(lock);
    return gain != tryout.vs_native.end() && gain->second.ratio >= worthwhile_gain &&
           gain->second.low > 1;
}

/// The best, and those for the same kind of lock that surely gain too, and tie with it or lose too
/// little to matter.
std::vector<const CaseResult*> winners_among(const std::vector<Contestant>& ranked,
                                             const CaseResult& best, const TryRecord& record,
                                             const Tryout& tryout) {
    std::vector<const CaseResult*> winners{&best};
    for (const Contestant& one : ranked) {
        if (one.result != &best && surely_gains(tryout, one.result->lock) &&
            candidate_of(record, *one.result).is_for_rwlocks ==
                candidate_of(record, best).is_for_rwlocks &&
            (standing_of(*one.result) == Standing::tie ||
             tryout.vs_native.at(one.result->lock).ratio * worthwhile_gain >
                 tryout.vs_native.at(best.lock).ratio)) {
            winners.push_back(one.result);
        }
    }
    return winners;
}

/// A gain on the mutexes and one on the read-write locks are no rivals.
std::string on_other_kind(const std::vector<Contestant>& ranked, const CaseResult& best,
                          const TryRecord& record, const Tryout& tryout) {
    for (const Contestant& one : ranked) {
        if (const Candidate& lock = candidate_of(record, *one.result);
            surely_gains(tryout, lock.name) &&
            lock.is_for_rwlocks != candidate_of(record, best).is_for_rwlocks) {
            return fmt::format(" Apart from that, {} gains {} on its {}.", lock.name,
                               format_ratio(tryout.vs_native.at(lock.name).ratio),
                               lock.is_for_rwlocks ? "read-write locks" : "mutexes");
        }
    }
    return "";
}

std::string on_ties(const std::vector<const CaseResult*>& winners, const CaseResult& chosen) {
    std::vector<std::string> names;
    for (const CaseResult* one : winners) {
        if (one != &chosen) {
            names.push_back(one->lock);
        }
    }
    constexpr std::size_t most_named = 3;
    const std::string others =
        names.size() > most_named ? count_of(names.size(), "other") : join_prose(names);
    if (winners.front() != &chosen) {
        return fmt::format("; it ties with {}, and is the safest of them", others);
    }
    return names.empty()
               ? ""
               : fmt::format("; {} {} with it", others, names.size() == 1 ? "ties" : "tie");
}

void recommend(const std::vector<const CaseResult*>& winners, const CaseResult& native,
               const TryRecord& record, Tryout& tryout) {
    const CaseResult& chosen = *std::ranges::min(
        winners, {}, [&](const CaseResult* one) { return candidate_of(record, *one).risk; });
    const Candidate& lock = candidate_of(record, chosen);
    const bool is_one = (lock.is_for_rwlocks ? tryout.swapped_rwlocks : tryout.swapped) == 1;
    tryout.verdict = TryVerdict::adopt;
    tryout.summary =
        fmt::format("{} wins: {} as with its own {}{}{}.", lock.name,
                    gain_in_words(tryout, tryout.vs_native.at(lock.name).ratio),
                    lock.is_for_rwlocks ? (is_one ? "read-write lock" : "read-write locks")
                                        : (is_one ? "mutex" : "mutexes"),
                    cpu_price(chosen, native), on_ties(winners, chosen));
    tryout.adopt = {.lock = lock.name,
                    .source = source_lines_for(lock),
                    .environment = {},
                    .risk = risk_in_words(lock)};
}

/// A machine that drifts widens both intervals, and then only the rounds' ratios can tell.
bool is_beyond_noise(const CaseResult& best, const CaseResult& native, const Tryout& tryout) {
    const Metric& metric = tryout.pattern.empty() ? metrics::wall_ns : metrics::value;
    const Ratio ratio = paired_ratio(best.metric(metric)->samples, native.metric(metric)->samples,
                                     strict_confidence);
    return standing_of(native) == Standing::slower ||
           (ratio.is_reliable && (tryout.higher_is_better ? ratio : ratio.inverse()).low > 1);
}

/// The lock that may gain most, or null if none can gain much.
const std::string* unsettled_lock(const Tryout& tryout) {
    const auto most = [](const auto& entry) { return entry.second.high.value_or(0); };
    const auto found = std::ranges::max_element(tryout.vs_native, {}, most);
    return most(*found) >= gain_worth_settling ? &found->first : nullptr;
}

void conclude_tryout(const std::vector<Contestant>& ranked, const CaseResult& native,
                     const TryRecord& record, Tryout& tryout) {
    const unsigned rounds = record.rounds_done;
    tryout.verdict = TryVerdict::none;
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
        tryout.verdict = TryVerdict::keep;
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
    } else if (ratio >= worthwhile_gain && is_beyond_noise(best, native, tryout)) {
        recommend(winners_among(ranked, best, record, tryout), native, record, tryout);
        tryout.summary += on_other_kind(ranked, best, record, tryout);
    } else if (const std::string* open =
                   ratio >= worthwhile_gain ? &best.lock : unsettled_lock(tryout)) {
        const Gain& unsure = tryout.vs_native.at(*open);
        tryout.verdict = TryVerdict::undecided;
        tryout.summary = fmt::format("Undecided: with {} {}, but after {} rounds that is still "
                                     "within the noise (a gain of {} to {}, at 95%).",
                                     *open, gain_in_words(tryout, unsure.ratio), rounds,
                                     format_ratio(unsure.low.value_or(unsure.ratio)),
                                     format_ratio(unsure.high.value_or(unsure.ratio)));
    } else {
        tryout.verdict = TryVerdict::keep;
        tryout.summary = fmt::format("Keep what you have: with the best of the others, {}, {}.",
                                     best.lock, gain);
    }
}

void note_counts(const TryRecord& record, Tryout& tryout, std::vector<Warning>& warnings) {
    for (const LockRuns& runs : record.locks) {
        if (!runs.counts) {
            continue;
        }
        if (runs.lock.is_for_rwlocks) {
            tryout.for_rwlocks.push_back(runs.lock.name);
            tryout.swapped_rwlocks =
                std::max(tryout.swapped_rwlocks.value_or(0), runs.counts->rwlocks.swapped);
            continue;
        }
        const Fates& counts = runs.counts->mutexes;
        if (!tryout.swapped || counts.swapped > *tryout.swapped) {
            tryout.swapped = counts.swapped;
            tryout.not_swapped = counts.not_swapped;
        }
        if (counts.not_swapped.contains(Fates::no_room)) {
            warnings.emplace_back(
                WarningCode::mutexes_not_swapped,
                fmt::format("{} is too large to stand in for so many mutexes, and {} stayed "
                            "glibc's; --only swaps just one of the program's locks",
                            runs.lock.name, counts.not_swapped.at(Fates::no_room)));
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
                              "only one thread at a time used a lock, so none was contended");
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
    tryout.load = printable(options.load);
    tryout.only = printable(options.only);
    tryout.pattern = options.metric ? printable(options.metric->pattern()) : "";
    tryout.higher_is_better = options.higher_is_better;
    note_counts(record, tryout, result.warnings);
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
    conclude_tryout(contestants, native, record, tryout);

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
