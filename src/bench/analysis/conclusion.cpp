#include "bench/analysis/conclusion.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "result/metrics.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace locklab {
namespace {

using Cases = std::vector<const CaseResult*>;

/// The least share, of an even one, that a lock's slowest thread must get for each word.
constexpr double fair_share = 0.8;
constexpr double starving_share = 0.5;

double throughput(const CaseResult& one) {
    const Summary* ops = one.metric(metrics::ops_per_s);
    return ops == nullptr ? 0 : ops->median;
}

template <class Test>
Cases those(Cases cases, Test test) {
    std::erase_if(cases, [&](const CaseResult* one) { return !test(*one); });
    return cases;
}

std::string names(const Cases& cases) {
    constexpr std::size_t most_named = 5;
    std::vector<std::string> words;
    for (const CaseResult* one : cases) {
        words.push_back(one->lock);
    }
    if (words.size() > most_named) {
        words.resize(most_named - 1);
        words.push_back(count_of(cases.size() - words.size(), "other"));
    }
    return join_prose(words);
}

double least_share(const CaseResult& one) {
    const Summary* share = one.metric(metrics::min_share);
    return share == nullptr ? 0 : share->median;
}

bool is_fair(const CaseResult& one) {
    return least_share(one) >= fair_share;
}

Ranking ranking_of(const CaseResult& one) {
    return one.ranking.value_or(Ranking{});
}

std::string on_speed(const Cases& ranked, const Cases& leaders) {
    const CaseResult& first = *ranked.front();
    if (ranked.size() == 1) {
        return fmt::format("{} finishes an operation every {}", first.lock,
                           format_time(1e9 / throughput(first)));
    }
    if (leaders.empty()) {
        return fmt::format("{} has the highest median, but a ranking takes at least {} rounds",
                           first.lock, fewest_samples_for_interval);
    }
    if (leaders.size() == ranked.size()) {
        return "No lock is ahead of the rest by more than the noise";
    }
    return fmt::format("{} {} fastest", names(leaders), leaders.size() == 1 ? "is" : "tie for");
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

std::string on_fairness(const Cases& ranked, const Cases& leaders) {
    const Cases fair = those(ranked, is_fair);
    const Cases fair_leaders = those(leaders, is_fair);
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
        return fmt::format("; {} {} fair.", names(fair_leaders),
                           fair_leaders.size() == 1 ? "is" : "are");
    }
    return fmt::format(". The fastest fair lock is {}, at {}.", fair.front()->lock,
                       format_ratio(ranking_of(*fair.front()).vs_best.value_or(0)));
}

std::string on_starvation(const Cases& ranked) {
    Cases starving = those(ranked, [](const CaseResult& one) {
        return one.metric(metrics::min_share) != nullptr && least_share(one) < starving_share &&
               !one.has_few_operations();
    });
    if (starving.empty()) {
        return {};
    }
    std::ranges::stable_sort(starving, {}, [](const CaseResult* one) { return least_share(*one); });
    const bool several = starving.size() > 1;
    return fmt::format(" {} {} threads: {}the slowest got {} of an even share.", names(starving),
                       several ? "starve" : "starves",
                       several ? "with " + starving.front()->lock + ", " : "",
                       format_percent(least_share(*starving.front())));
}

std::string on_locks(const Cases& ranked) {
    if (throughput(*ranked.front()) == 0) {
        return "Most trials finished no operation; give a longer --duration.";
    }
    const Cases leaders = those(ranked, [](const CaseResult& one) {
        return ranking_of(one).standing == Standing::best ||
               ranking_of(one).standing == Standing::tie;
    });
    const std::string speed = on_speed(ranked, leaders);
    if (ranked.front()->threads == 1) {
        return speed + (leaders.empty() && ranked.size() > 1 ? "." : on_uncontended_cost(ranked));
    }
    const Cases crawling =
        those(ranked, [](const CaseResult& one) { return one.has_few_operations(); });
    const std::string caveat =
        crawling.empty()
            ? ""
            : fmt::format(" {} got too little done for shares to mean anything.", names(crawling));
    return speed + (crawling.size() == ranked.size() ? "." : on_fairness(ranked, leaders)) +
           on_starvation(ranked) + caveat;
}

std::string on_no_lock(const CaseResult& one) {
    const Summary* lost = one.metric(metrics::lost_updates);
    const double typical = lost == nullptr ? 0 : lost->median;
    return fmt::format(
        "{} is the cost of the work and the harness alone{}.", one.lock,
        typical == 0 ? "" : fmt::format("; it loses {:.0f} updates in a typical trial", typical));
}

} // namespace

std::string conclude(const std::vector<Contestant>& contestants) {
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
        sentences.insert(sentences.begin(), on_locks(ranked));
    }
    return join(sentences, " ");
}

} // namespace locklab
