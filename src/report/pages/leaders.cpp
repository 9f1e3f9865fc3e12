#include "report/pages/leaders.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "result/metrics.hpp"

#include <algorithm>
#include <map>

namespace locklab {
namespace {

/// By lock: how well it does beside the best, multiplied over the points of a sweep.
using Scores = std::map<std::string, double>;

/// The model stores no rankings, so its cases are ranked here. They have no intervals either, and
/// tie when they are nearly as fast as the best.
Ranking ranking_in(const GroupView& view, const CaseResult& one) {
    constexpr double least_to_tie = 0.98;
    if (one.source != Source::modelled) {
        return one.ranking.value_or(Ranking{});
    }
    const CaseResult& best = *view.cases.front();
    if (speed_of(one) <= 0 || speed_of(best) <= 0) {
        return {};
    }
    const double vs_best = speed_of(one) / speed_of(best);
    const Standing behind = vs_best > least_to_tie ? Standing::tie : Standing::slower;
    return {.standing = &one == &best ? Standing::best : behind, .vs_best = vs_best};
}

Scores leaders_of(const GroupView& view) {
    Scores leaders;
    for (const CaseResult* one : view.cases) {
        const Ranking ranking = ranking_in(view, *one);
        if (ranking.standing < Standing::slower) {
            const double ratio = ranking.vs_best.value_or(1);
            leaders.emplace(one->lock,
                            view.ranked_by().better == Better::lower ? 1 / ratio : ratio);
        }
    }
    return leaders;
}

std::ptrdiff_t count_standing(const GroupView& view, Standing standing) {
    return std::ranges::count(view.cases, standing, [&](const CaseResult* one) {
        return ranking_in(view, *one).standing;
    });
}

Scores common_to(const Scores& earlier, const Scores& now) {
    Scores common;
    for (const auto& [lock, score] : earlier) {
        if (const auto found = now.find(lock); found != now.end()) {
            common.emplace(lock, score * found->second);
        }
    }
    return common;
}

} // namespace

double speed_of(const CaseResult& one) {
    return one.median_of(metrics::ops_per_s).value_or(0);
}

Sweep thread_sweep(const Series& series) {
    Sweep sweep;
    for (const GroupView& view : series.groups) {
        sweep.push_back({.view = &view, .label = count_of(view.group->threads, "thread")});
    }
    return sweep;
}

std::vector<Lead> leads_along(const Sweep& sweep) {
    std::vector<Lead> leads;
    Scores candidates;
    bool was_tied = false;
    for (std::size_t at = 0; at < sweep.size(); ++at) {
        const Scores leaders = leaders_of(*sweep[at].view);
        if (leaders.empty()) {
            return {};
        }
        candidates = common_to(candidates, leaders);
        if (candidates.empty()) {
            candidates = leaders;
            was_tied = false;
            leads.emplace_back();
        }
        was_tied = was_tied || leaders.size() > 1;
        leads.back() = {
            .lock = std::ranges::max_element(candidates, {}, &Scores::value_type::second)->first,
            .last = at,
            .is_shared = was_tied,
            .is_undecided = leads.back().is_undecided ||
                            count_standing(*sweep[at].view, Standing::undecided) != 0};
    }
    return leads;
}

std::string in_words(const std::vector<Lead>& leads, const Sweep& sweep) {
    std::vector<std::string> parts;
    for (const Lead& lead : leads) {
        if (leads.size() == 1) {
            parts.push_back(lead.lock + (sweep.size() > 1 ? " throughout" : "") +
                            (lead.is_undecided ? ", in part undecided" : "") +
                            (lead.is_shared && !lead.is_undecided ? ", with ties" : ""));
        } else if (&lead == &leads.back()) {
            parts.push_back("beyond that " + lead.lock);
        } else {
            parts.push_back((lead.last == 0 ? "with " : "up to ") + sweep[lead.last].label + " " +
                            lead.lock);
        }
    }
    return join(parts, ", ");
}

bool is_all_ties(const GroupView& view) {
    return count_standing(view, Standing::tie) != 0 &&
           count_standing(view, Standing::undecided) == 0 &&
           count_standing(view, Standing::slower) == 0;
}

} // namespace locklab
