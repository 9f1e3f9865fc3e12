#include "report/pages/sweeps.hpp"

#include "base/text/format.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace locklab {
namespace {

/// The one parameter in which the two differ, if it is a number and nothing else differs.
std::string swept_between(const GroupView& one, const GroupView& other) {
    if (one.cases.empty() || other.cases.empty()) {
        return "";
    }
    const CaseResult& first = *one.cases.front();
    const CaseResult& second = *other.cases.front();
    if (std::tie(first.workload, first.threads, first.placement, first.memory) !=
            std::tie(second.workload, second.threads, second.placement, second.memory) ||
        first.params.size() != second.params.size()) {
        return "";
    }
    std::vector<std::string> keys;
    for (const auto& [key, value] : first.params) {
        const auto found = second.params.find(key);
        if (found != second.params.end() && found->second == value) {
            continue;
        }
        if (found == second.params.end() || !std::holds_alternative<double>(value) ||
            !std::holds_alternative<double>(found->second)) {
            return "";
        }
        keys.push_back(key);
    }
    return keys.size() == 1 ? keys.front() : "";
}

std::string setting_in_words(std::string key, double value) {
    const bool is_time = key.ends_with("_ns");
    key.resize(key.size() - (is_time ? 3 : 0));
    std::ranges::replace(key, '_', '-');
    if (key == "reads") {
        return "reads " + format_exact(100 * value) + "%";
    }
    return key + " " + (is_time ? format_exact_time(value, " ") : format_exact(value));
}

/// Empty unless the run has one number of threads, and sweeps just one numeric parameter.
Sweep parameter_sweep(const std::vector<Series>& all) {
    if (all.size() < 2) {
        return {};
    }
    const GroupView& first = all.front().groups.front();
    const std::string key = swept_between(first, all.back().groups.front());
    std::map<double, const GroupView*> by_value;
    for (const Series& series : all) {
        const GroupView& view = series.groups.front();
        if (key.empty() || series.groups.size() > 1 ||
            (&view != &first && swept_between(first, view) != key)) {
            return {};
        }
        by_value.emplace(std::get<double>(view.cases.front()->params.at(key)), &view);
    }
    Sweep sweep;
    for (const auto& [value, view] : by_value) {
        sweep.push_back({.view = view, .label = setting_in_words(key, value)});
    }
    return sweep;
}

} // namespace

Sweep ranked_alike(Sweep sweep) {
    const auto serves = [](const CaseResult* one) {
        return one->status == Status::ok && !one->is_overloaded;
    };
    while (sweep.size() > 1 &&
           std::ranges::any_of(sweep.back().view->cases, &CaseResult::is_overloaded) &&
           std::ranges::none_of(sweep.back().view->cases, serves)) {
        sweep.pop_back();
    }
    const std::string metric = sweep.empty() ? "" : sweep.back().view->group->ranked_by;
    std::erase_if(sweep,
                  [&](const SweepPoint& point) { return point.view->group->ranked_by != metric; });
    return sweep;
}

Sweep only_sweep(const std::vector<Series>& all) {
    return ranked_alike(all.size() == 1 ? thread_sweep(all.front()) : parameter_sweep(all));
}

} // namespace locklab
