#include "bench/analysis/conclusion.hpp"

#include "base/stats/fairness.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "bench/analysis/case_lists.hpp"
#include "bench/analysis/sides.hpp"
#include "result/metrics.hpp"
#include "result/summary_phrases.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace locklab {
namespace {

/// The least share, of an even one, that a lock's slowest thread must get for each word.
/// With few turns a thread, each is lowered to what chance allows.
constexpr double fair_share = 0.8;
constexpr double starving_share = 0.5;

double throughput(const CaseResult& one) {
    const Summary* ops = one.metric(metrics::ops_per_s);
    return ops == nullptr ? 0 : ops->median;
}

double least_share(const CaseResult& one) {
    const Summary* share = one.metric(metrics::min_share);
    return share == nullptr ? 0 : share->median;
}

double chance_share(const CaseResult& one) {
    const double operations = throughput(one) * one.median_of(metrics::window_ns).value_or(0) / 1e9;
    return least_share_by_chance(one.threads, operations / one.threads);
}

bool is_fair(const CaseResult& one) {
    return least_share(one) >= std::min(fair_share, chance_share(one));
}

/// Even a fair lottery would look like starvation.
bool has_too_few_turns(const CaseResult& one) {
    return one.has_few_operations() ||
           (chance_share(one) < starving_share && least_share(one) < fair_share);
}

std::size_t clean_trials(const CaseResult& one) {
    std::set<unsigned> disturbed(one.preempted_rounds.begin(), one.preempted_rounds.end());
    disturbed.insert(one.throttled_rounds.begin(), one.throttled_rounds.end());
    return one.metrics.at(metrics::ops_per_s).samples.size() - disturbed.size();
}

/// With over a fifth of its trials disturbed, they reach into its interval.
bool is_disturbed(const CaseResult& one) {
    return 5 * clean_trials(one) < 4 * one.metrics.at(metrics::ops_per_s).samples.size();
}

bool shares_can_be_judged(const CaseResult& one) {
    return clean_trials(one) >= fewest_samples_for_interval && !is_disturbed(one) &&
           !has_too_few_turns(one);
}

Ranking ranking_of(const CaseResult& one) {
    return one.ranking.value_or(Ranking{});
}

Cases those_that_stand(const Cases& ranked, Standing standing) {
    return those(
        ranked, [standing](const CaseResult& one) { return ranking_of(one).standing == standing; });
}

bool is_throughput(const Metric& metric) {
    return metric.name == metrics::ops_per_s.name;
}

/// Without its full stop.
std::string on_leaders(const Cases& ranked, const Cases& leaders, const Metric& metric) {
    const CaseResult& first = *ranked.front();
    const std::string figure = metric.format(first.median_of(metric).value_or(0));
    if (ranked.size() == 1) {
        return is_throughput(metric)
                   ? fmt::format("{} finishes an operation every {}", first.lock,
                                 format_time(1e9 / throughput(first)))
                   : fmt::format("{} has a {} of {}", first.lock, metric.noun, figure);
    }
    const std::string best_median =
        is_throughput(metric) ? "the highest median" : metric.at_its_best();
    if (leaders.empty()) {
        return fmt::format("{} has {}, but a ranking takes at least {} rounds", first.lock,
                           best_median, fewest_samples_for_interval);
    }
    if (const Cases undecided = those_that_stand(ranked, Standing::undecided); !undecided.empty()) {
        return fmt::format("{} has {}, but the run is undecided between it and {}, at {}{}; more "
                           "--rounds could settle it",
                           first.lock, best_median, names_of_locks(undecided),
                           undecided.size() > 1 ? "as far as " : "",
                           format_ratio(ranking_of(*undecided.back()).vs_best.value_or(0)));
    }
    if (leaders.size() == ranked.size()) {
        return "No lock is ahead of the rest by more than the noise" +
               (is_throughput(metric) ? "" : fmt::format(", in {}", metric.noun));
    }
    return is_throughput(metric)
               ? fmt::format("{} {} fastest", names_of_locks(leaders),
                             leaders.size() == 1 ? "is" : "tie for")
               : fmt::format("{} {} {}, {}", names_of_locks(leaders),
                             leaders.size() == 1 ? "has" : "tie for", metric.at_its_best(), figure);
}

std::string on_overload(const Cases& ranked) {
    const Cases behind = those(ranked, [](const CaseResult& one) { return one.is_overloaded; });
    if (behind.empty()) {
        return "";
    }
    std::vector<double> served;
    std::ranges::transform(behind, std::back_inserter(served),
                           [](const CaseResult* one) { return throughput(*one); });
    return fmt::format(" This rate is more than {} can serve ({} a second), so latency there grows "
                       "for as long as the window lasts.",
                       names_of_locks(behind), format_extremes(served, format_scaled));
}

std::string on_uncontended_cost(const Cases& ranked) {
    const CaseResult& last = *ranked.back();
    if (ranking_of(last).standing != Standing::slower || throughput(last) == 0) {
        return ", with no contention.";
    }
    return fmt::format(" with no contention; the slowest, {}, takes {} more an operation.",
                       last.lock,
                       format_time((1e9 / throughput(last)) - (1e9 / throughput(*ranked.front()))));
}

/// Says nothing of a lock that is not among `judged`.
std::string on_fairness(const Cases& ranked, const Cases& judged, const Cases& leaders) {
    const Cases fair = those(judged, is_fair);
    const Cases fair_leaders =
        those(leaders, [&](const CaseResult& one) { return std::ranges::count(fair, &one) != 0; });
    if (fair.empty() && judged.size() < ranked.size()) {
        return ".";
    }
    if (ranked.size() == 1) {
        return fair.empty() ? ", and is not fair." : ", and is fair.";
    }
    if (fair.size() == ranked.size() || fair.empty()) {
        return fair.empty() ? ". No lock shares the work evenly." : ". All share the work evenly.";
    }
    if (!leaders.empty() && fair_leaders.size() == leaders.size()) {
        return leaders.size() == 1 ? ", and is fair." : ", and are fair.";
    }
    if (!fair_leaders.empty()) {
        return fmt::format("; {} {} fair.", names_of_locks(fair_leaders),
                           fair_leaders.size() == 1 ? "is" : "are");
    }
    return fmt::format(". The fastest {} is {}, at {}.",
                       judged.size() == ranked.size() ? "fair lock" : "lock seen to be fair",
                       fair.front()->lock,
                       format_ratio(ranking_of(*fair.front()).vs_best.value_or(0)));
}

std::string on_starvation(const Cases& ranked) {
    Cases starving = those(ranked, [](const CaseResult& one) {
        const Summary* share = one.metric(metrics::min_share);
        return share != nullptr && share->median < starving_share * chance_share(one) &&
               share->high < fair_share;
    });
    if (starving.empty()) {
        return {};
    }
    std::ranges::stable_sort(starving, {}, [](const CaseResult* one) { return least_share(*one); });
    const bool several = starving.size() > 1;
    return fmt::format(" {} {} threads: {}the slowest got {} of an even share.",
                       names_of_locks(starving), several ? "starve" : "starves",
                       several ? "with " + starving.front()->lock + ", " : "",
                       format_percent(least_share(*starving.front())));
}

/// Threads cannot fall into step where something about each turn is random.
bool has_fixed_delays(const CaseResult& one) {
    const auto is_set = [&](const char* key) {
        const auto found = one.params.find(key);
        return found != one.params.end() && found->second != ParameterResult(0.0);
    };
    return !is_set("rate") && one.word("think_distribution") != "exponential" &&
           one.word("hold_distribution") != "exponential" &&
           (is_set("hold_ns") || is_set("think_ns"));
}

std::string on_states(const Cases& ranked) {
    const Cases unsteady = those(ranked, [](const CaseResult& one) { return !one.states.empty(); });
    if (unsteady.empty()) {
        return {};
    }
    const CaseResult& worst = *std::ranges::max(unsteady, {}, [](const CaseResult* one) {
        return one->states.back() / one->states.front();
    });
    const bool several = unsteady.size() > 1;
    return fmt::format(
        " {} {} ({}near {} and {} ops/s), so {} can move from run to "
        "run; {}.",
        names_of_locks(unsteady), summary_phrases::two_states, several ? worst.lock + " " : "",
        format_scaled(worst.states.front()), format_scaled(worst.states.back()),
        several ? "their medians" : "its median",
        has_fixed_delays(worst)
            ? "either fixed delays let threads fall into step, or the machine itself changed speed"
            : "the machine itself may have changed speed, as when a host moves its virtual CPUs");
}

std::string on_disturbance(const Cases& ranked, Load load) {
    const Cases disturbed = those(ranked, is_disturbed);
    if (disturbed.empty()) {
        return load == Load::hidden
                   ? fmt::format(
                         " {} on these CPUs and is in the figures, so fairness is not judged.",
                         summary_phrases::other_work)
                   : "";
    }
    const CaseResult& worst =
        *std::ranges::min(disturbed, {}, [](const CaseResult* one) { return clean_trials(*one); });
    return fmt::format(" {} {} were clean ({}{} of {}), so these figures include "
                       "time lost to other work or to a quota; see `locklab doctor`.",
                       summary_phrases::too_few_clean, names_of_locks(disturbed),
                       disturbed.size() > 1 ? "as few as " : "", clean_trials(worst),
                       worst.metrics.at(metrics::ops_per_s).samples.size());
}

/// Other work runs in the gaps that a sleeper leaves, in pieces too short to find and cut out.
bool sleeps_often(const CaseResult& one) {
    constexpr double often_per_second = 5000;
    return one.median_of("context-switches").value_or(0) * throughput(one) >
           often_per_second * one.threads;
}

std::string on_sleepers(const Cases& ranked, Load load) {
    const Cases sleepers = load == Load::cut_out ? those(ranked, sleeps_often) : Cases{};
    return sleepers.empty() ? ""
                            : fmt::format(" {} while the threads of {} slept, which "
                                          "cannot be cut out, and may have slowed their wake-ups.",
                                          summary_phrases::other_work, names_of_locks(sleepers));
}

std::string on_locks(const Cases& ranked, Load load, const Metric& metric) {
    if (std::ranges::all_of(ranked, [](const CaseResult* one) { return throughput(*one) == 0; })) {
        return "Most trials finished no operation; give a longer --duration.";
    }
    const Cases leaders = those(ranked, [](const CaseResult& one) {
        return ranking_of(one).standing == Standing::best ||
               ranking_of(one).standing == Standing::tie;
    });
    const CaseResult& first = *ranked.front();
    const std::string speed = on_leaders(ranked, leaders, metric);
    const bool is_open =
        !is_throughput(metric) || !those_that_stand(ranked, Standing::undecided).empty();
    if (std::ranges::all_of(ranked, &CaseResult::is_overloaded)) {
        return std::string(trim(on_overload(ranked))) + on_sides(ranked);
    }
    // At a rate, a thread's share is that of its arrivals, and with roles it is its side's.
    if (first.params.contains("rate") || has_dedicated_writers(first)) {
        return speed + "." + on_overload(ranked) + on_sides(ranked);
    }
    if (first.threads == 1) {
        return speed + (is_open || (leaders.empty() && ranked.size() > 1)
                            ? "."
                            : on_uncontended_cost(ranked));
    }
    const Cases crawling = those(ranked, has_too_few_turns);
    const Cases judged = those(ranked, [load](const CaseResult& one) {
        return shares_can_be_judged(one) &&
               (load == Load::none || (load == Load::cut_out && !sleeps_often(one)));
    });
    const std::string caveat =
        crawling.empty() ? ""
                         : fmt::format(" {} {} for shares to mean anything.",
                                       names_of_locks(crawling), summary_phrases::too_little_done);
    const bool speaks_of_fairness = !judged.empty() && is_throughput(metric);
    return speed +
           (speaks_of_fairness ? on_fairness(ranked, judged, is_open ? Cases{} : leaders) : ".") +
           on_starvation(judged) + on_sides(ranked) + caveat + on_states(ranked);
}

std::string on_no_lock(const CaseResult& one) {
    const Summary* lost = one.metric(metrics::lost_updates);
    const double typical = lost == nullptr ? 0 : lost->median;
    return fmt::format(
        "{} {}{}.", one.lock, summary_phrases::no_lock,
        typical == 0 ? "" : fmt::format("; it loses {:.0f} updates in a typical trial", typical));
}

} // namespace

std::string conclude(const std::vector<Contestant>& contestants, Load load, const Metric& metric) {
    Cases ranked;
    std::vector<std::string> sentences;
    for (const auto& [one, competes] : contestants) {
        if (one->status == Status::ok && competes) {
            ranked.push_back(one);
        } else if (one->status == Status::ok) {
            sentences.push_back(on_no_lock(*one));
        }
    }
    if (!ranked.empty()) {
        sentences.insert(sentences.begin(), on_locks(ranked, load, metric) +
                                                on_sleepers(ranked, load) +
                                                on_disturbance(ranked, load));
    }
    return join(sentences, " ");
}

} // namespace locklab
