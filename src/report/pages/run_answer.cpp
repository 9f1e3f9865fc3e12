#include "report/pages/run_answer.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/pages/answer.hpp"
#include "report/pages/gate_page.hpp"
#include "report/pages/leaders.hpp"
#include "report/pages/sweeps.hpp"
#include "result/metrics.hpp"
#include "result/summary_phrases.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <span>
#include <tuple>

namespace locklab {
namespace {

/// "section", "hold 50 ns", "think 150 ns", "compact", "memory local".
std::vector<std::string> traits_of(const Series& series) {
    const GroupResult& group = *series.groups.front().group;
    std::string work = group.work;
    std::ranges::replace(work, ':', ',');
    std::vector<std::string> traits = split(work, ',');
    traits.push_back(group.placement == "none" ? "unpinned" : group.placement);
    traits.push_back("memory " + group.memory);
    std::erase(traits, "");
    return traits;
}

/// For each series, the traits that not all of them have.
std::vector<std::string> distinctions(const std::vector<Series>& all) {
    std::map<std::string, std::size_t> counts;
    for (const Series& series : all) {
        for (const std::string& trait : traits_of(series)) {
            ++counts[trait];
        }
    }
    std::vector<std::string> names;
    for (const Series& series : all) {
        std::vector<std::string> traits = traits_of(series);
        std::erase_if(traits,
                      [&](const std::string& trait) { return counts[trait] == all.size(); });
        names.push_back(traits.empty() ? "the defaults" : join(traits, ", "));
    }
    return names;
}

bool has_rivals(const GroupView& view) {
    return std::ranges::count_if(view.cases, [](const CaseResult* one) {
               return one->ranking && one->ranking->standing != Standing::unranked;
           }) > 1;
}

const Metric& metric_of(const Sweep& sweep) {
    return sweep.back().view->ranked_by();
}

bool is_by_speed(const Sweep& sweep) {
    return sweep.back().view->group->ranked_by.empty();
}

/// With no rival, what there is to say is where it does best.
std::string on_peak(const Sweep& sweep) {
    const Metric& metric = metric_of(sweep);
    const double sign = metric.better == Better::lower ? -1 : 1;
    const SweepPoint* peak = nullptr;
    double best = 0;
    for (const SweepPoint& point : sweep) {
        const Summary* figure =
            point.view->cases.empty() ? nullptr : point.view->cases.front()->metric(metric);
        if (figure != nullptr && (peak == nullptr || sign * figure->median > sign * best)) {
            peak = &point;
            best = figure->median;
        }
    }
    return peak == nullptr
               ? "no figures"
               : fmt::format("{} has {}, {}{}{}", peak->view->cases.front()->lock,
                             is_by_speed(sweep) ? "the highest median" : metric.at_its_best(),
                             metric.format(best), is_by_speed(sweep) ? " ops/s" : "",
                             sweep.size() > 1 ? " with " + peak->label : "");
}

std::string best_lock_in(const Sweep& sweep) {
    return is_by_speed(sweep) ? "The fastest lock"
                              : "The lock with " + metric_of(sweep).at_its_best();
}

std::vector<Lead> contested_leads(const Sweep& sweep) {
    const auto is_contested = [](const SweepPoint& point) { return has_rivals(*point.view); };
    return std::ranges::any_of(sweep, is_contested) ? leads_along(sweep) : std::vector<Lead>{};
}

bool is_tied_throughout(const Sweep& sweep) {
    return std::ranges::all_of(sweep,
                               [](const SweepPoint& point) { return is_all_ties(*point.view); });
}

std::string on_sweep(const Sweep& sweep) {
    const std::vector<Lead> leads = contested_leads(sweep);
    const std::string span = fmt::format("From {} to {}", sweep.front().label, sweep.back().label);
    if (leads.empty()) {
        return fmt::format("{}, {}.", span, on_peak(sweep));
    }
    if (is_tied_throughout(sweep)) {
        return span + ", no lock is ahead of the rest by more than the noise.";
    }
    if (leads.size() > 1) {
        return best_lock_in(sweep) + " changes: " + in_words(leads, sweep) + ".";
    }
    const Lead& lead = leads.front();
    const char* if_shared =
        lead.is_undecided ? ", or is not shown to be behind" : ", or tied for first";
    return fmt::format("{}, {} {} throughout{}.", span, lead.lock,
                       is_by_speed(sweep) ? "is fastest" : "has " + metric_of(sweep).at_its_best(),
                       lead.is_shared ? if_shared : "");
}

/// A line for each series, or for those that have the same leaders.
void add_leaders_by_series(Answer& answer, const std::vector<Series>& all) {
    constexpr std::size_t most_lines = 6;
    const std::vector<std::string> names = distinctions(all);
    std::vector<std::string> verdicts;
    std::map<std::string, std::vector<std::string>> names_by_verdict;
    for (std::size_t index = 0; index < all.size(); ++index) {
        const Sweep sweep = ranked_alike(thread_sweep(all[index]));
        const std::vector<Lead> leads = contested_leads(sweep);
        std::string verdict = leads.empty() ? on_peak(sweep) : in_words(leads, sweep);
        verdict = is_tied_throughout(sweep) ? "all tie" : verdict;
        if (!names_by_verdict.contains(verdict)) {
            verdicts.push_back(verdict);
        }
        names_by_verdict[verdict].push_back(names[index]);
    }
    answer.verdict.push_back({.text = best_lock_in(thread_sweep(all.front())) + ", by the work:"});
    std::size_t told = 0;
    for (const std::string& verdict :
         std::span(verdicts).first(std::min(verdicts.size(), most_lines))) {
        std::vector<std::string> which = names_by_verdict[verdict];
        told += which.size();
        if (const std::size_t count = which.size(); count > 3) {
            which.resize(2);
            which.push_back(fmt::format("and {} more", count - 2));
        }
        answer.verdict.push_back(
            {.text = join(which, "; ") + ": " + verdict + ".", .lead = {.text = "-"}});
    }
    if (told < all.size()) {
        answer.verdict.push_back(
            {.text = fmt::format("The other {} are in the tables.", all.size() - told),
             .lead = {.text = "-"}});
    }
}

/// What most programs have now, and so what a gain is measured from.
std::string on_usual_mutex(const GroupView& view) {
    const CaseResult* usual = view.find("pthread-mutex");
    const Ranking ranking = usual == nullptr ? Ranking{} : usual->ranking.value_or(Ranking{});
    if (usual == nullptr || usual->is_overloaded || ranking.standing != Standing::slower ||
        ranking.vs_best.value_or(0) <= 0) {
        return "";
    }
    const CaseResult& best = *view.cases.front();
    if (!view.group->ranked_by.empty()) {
        return fmt::format(" pthread-mutex's {} is {} that of {}.", view.ranked_by().noun,
                           format_ratio(ranking.vs_best.value_or(1)), best.lock);
    }
    return fmt::format(" {} does {} ops/s, {} as many as pthread-mutex.", best.lock,
                       format_scaled(speed_of(best)),
                       format_ratio(1 / ranking.vs_best.value_or(1)));
}

void add_load_curves(Answer& answer, const Result& result) {
    constexpr std::size_t most_told = 3;
    const auto* run = std::any_cast<RunResult>(&result.payload);
    const std::span<const LoadCurve> curves =
        run != nullptr ? std::span(run->load_curves) : std::span<const LoadCurve>();
    for (const LoadCurve& curve : curves.last(std::min(curves.size(), most_told))) {
        const bool is_one_work = curves.front().work == curves.back().work;
        answer.verdict.push_back(
            {.text = curve.summary,
             .lead = {.text = fmt::format("With {}{}:", count_of(curve.threads, "thread"),
                                          is_one_work ? "" : " of " + curve.work)}});
    }
}

void add_speed(Answer& answer, const std::vector<Series>& all) {
    const Sweep sweep = only_sweep(all);
    if (sweep.empty()) {
        add_leaders_by_series(answer, all);
        return;
    }
    // That the lowest rate has the least latency is no news.
    const bool is_at_a_rate = metric_of(sweep).name.starts_with("latency_");
    if (sweep.size() > 1 && !(is_at_a_rate && contested_leads(sweep).empty())) {
        answer.verdict.push_back({.text = on_sweep(sweep)});
    }
    const GroupView& last = *sweep.back().view;
    SummaryParts parts = parts_of_summary(last.group->summary);
    if (!parts.verdict.empty()) {
        answer.verdict.push_back({.text = parts.verdict + on_usual_mutex(last),
                                  .lead = {.text = "With " + sweep.back().label + ":"}});
    }
    answer.caveats = std::move(parts.caveats);
}

template <class Test>
std::vector<std::string> locks_where(const Result& result, Test test) {
    std::set<std::string> locks;
    for (const CaseResult& one : result.cases) {
        if (test(one)) {
            locks.insert(one.lock);
        }
    }
    return {locks.begin(), locks.end()};
}

bool is_users_work(const Result& result) {
    return std::ranges::any_of(result.groups,
                               [](const GroupResult& group) { return !group.plugin.empty(); });
}

/// With the user's own work, the fault may be either's.
void add_failures(Answer& answer, const Result& result) {
    for (const auto& [status, by_lock, by_either] :
         {std::tuple{Status::violation, "failed to exclude", "failed its check"},
          {Status::hung, "hung", "hung"},
          {Status::crashed, "crashed", "crashed"}}) {
        const std::vector<std::string> locks = locks_where(
            result, [wanted = status](const CaseResult& one) { return one.status == wanted; });
        if (!locks.empty()) {
            answer.verdict.push_back(
                {.text = is_users_work(result)
                             ? fmt::format("The work {} with {}.", by_either, first_few(locks, 4))
                             : fmt::format("{} {}.", first_few(locks, 4), by_lock),
                 .tone = Tone::bad});
        }
    }
}

/// "mcs and tas", or in a sweep "mcs and tas, in 3 of 40 cases". Empty if none passes `test`.
template <class Test>
std::string cases_in_words(const Result& result, Test test) {
    const std::string locks = first_few(locks_where(result, test), 3);
    return locks.empty() || result.groups.size() == 1
               ? locks
               : fmt::format("{}, in {} of {}", locks, std::ranges::count_if(result.cases, test),
                             count_of(result.cases.size(), "case"));
}

void add_noise(Answer& answer, const Result& result) {
    const std::string disturbed = cases_in_words(result, [](const CaseResult& one) {
        return is_disturbed_in(one, one.preempted_rounds) ||
               is_disturbed_in(one, one.throttled_rounds);
    });
    if (!disturbed.empty()) {
        answer.caveats.push_back("Time lost to other work or to a quota is in the figures of " +
                                 disturbed + ".");
    }
    const std::string unsteady =
        cases_in_words(result, [](const CaseResult& one) { return !one.states.empty(); });
    if (!unsteady.empty()) {
        answer.caveats.push_back("Another run could differ: trials fell into two speeds for " +
                                 unsteady + ".");
    }
}

std::string step_after_run(const Result& result) {
    if (result.has_broken_case() && is_users_work(result) &&
        std::ranges::count(result.cases, Status::ok, &CaseResult::status) <
            std::ranges::count_if(result.cases, is_broken, &CaseResult::status)) {
        return "When most locks fail, the fault is probably the workload's. The report gives the "
               "cause under its table, and `locklab verify` checks a lock alone.";
    }
    if (result.has_broken_case()) {
        return "Do not use a lock that failed; the report gives the cause under its table.";
    }
    if (!result.complete) {
        return "Run it again to the end, or with fewer locks or threads.";
    }
    if (result.settings.rounds_done.value_or(0) < fewest_samples_for_interval) {
        return fmt::format("A ranking takes --rounds {} or more.", fewest_samples_for_interval);
    }
    if (is_users_work(result)) {
        return "`locklab try -- PROGRAM` measures locks in your whole program.";
    }
    return "This work is synthetic. `locklab try -- PROGRAM` measures locks in yours.";
}

} // namespace

SummaryParts parts_of_summary(std::string_view summary) {
    using namespace summary_phrases;
    SummaryParts parts;
    while (!summary.empty()) {
        const std::size_t end = std::min(summary.find(". "), summary.size() - 1) + 1;
        const std::string sentence(summary.substr(0, end));
        summary = trim(summary.substr(end));
        const auto has = [&](std::string_view phrase) {
            return sentence.find(phrase) != std::string::npos;
        };
        if (has(other_work) || has(too_little_done)) {
            parts.caveats.push_back(sentence);
            continue;
        }
        std::string& text =
            has(two_states) || has(too_few_clean) || has(no_lock) || has(no_shared_side)
                ? parts.details
                : parts.verdict;
        text += (text.empty() ? "" : " ") + sentence;
    }
    if (parts.verdict.empty()) {
        std::swap(parts.verdict, parts.details);
    }
    return parts;
}

bool is_disturbed_in(const CaseResult& one, const std::vector<unsigned>& rounds) {
    const Summary* ops = one.metric(metrics::ops_per_s);
    return ops != nullptr && rounds.size() * 5 > ops->samples.size();
}

const GroupResult* quoted_group(const Result& result, const std::vector<Series>& all) {
    const GateResult* gate = gate_of(result);
    const Sweep sweep = only_sweep(all);
    return sweep.empty() || (gate != nullptr && gate->threshold) ? nullptr
                                                                 : sweep.back().view->group;
}

Answer run_answer(const Result& result, const std::vector<Series>& all) {
    const GateResult* gate = gate_of(result);
    const bool is_gated = gate != nullptr && gate->threshold;
    Answer answer = is_gated ? gate_answer(result) : Answer{.next = {{step_after_run(result)}}};
    add_failures(answer, result);
    if (std::ranges::count(result.cases, Status::ok, &CaseResult::status) == 0) {
        answer.verdict.push_back({.text = "No case has figures."});
    } else if (!is_gated) {
        add_load_curves(answer, result);
        add_speed(answer, all);
    }
    add_noise(answer, result);
    return answer;
}

} // namespace locklab
