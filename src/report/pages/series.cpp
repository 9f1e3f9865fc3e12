#include "report/pages/series.hpp"

#include "base/text/format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

namespace locklab {

std::string brief_ranges(const std::vector<unsigned>& numbers) {
    constexpr std::size_t longest = 36;
    const std::string text = format_ranges(numbers);
    return text.size() <= longest ? text : text.substr(0, text.rfind(',', longest - 4)) + ",...";
}

const CaseResult* GroupView::find(const std::string& lock) const {
    const auto found = std::ranges::find(cases, lock, &CaseResult::lock);
    return found == cases.end() ? nullptr : *found;
}

const Metric& GroupView::ranked_by() const {
    const Metric* metric = find_metric(group->ranked_by);
    return metric != nullptr ? *metric : metrics::ops_per_s;
}

std::string GroupView::where() const {
    const auto plural = [](const auto& list) { return list.size() == 1 ? "" : "s"; };
    const std::string nodes =
        group->nodes.empty()
            ? ""
            : fmt::format(", node{} {}", plural(group->nodes), brief_ranges(group->nodes));
    return fmt::format("{}, {} (CPU{} {}{})", count_of(group->threads, "thread"),
                       group->placement == "none" ? "unpinned" : group->placement,
                       plural(group->cpus), brief_ranges(group->cpus), nodes);
}

std::string Series::title() const {
    const GroupResult& group = *groups.front().group;
    return group.memory == "local" ? group.work : group.work + "; memory " + group.memory;
}

std::vector<std::string> Series::locks() const {
    std::vector<std::string> names;
    for (auto view = groups.rbegin(); view != groups.rend(); ++view) {
        for (const CaseResult* one : view->cases) {
            if (one->status == Status::ok && std::ranges::find(names, one->lock) == names.end()) {
                names.push_back(one->lock);
            }
        }
    }
    return names;
}

std::vector<Series> arrange(const Result& result) {
    std::map<std::string_view, const CaseResult*> by_id;
    for (const CaseResult& one : result.cases) {
        by_id.emplace(one.id, &one);
    }
    std::vector<Series> all;
    std::map<std::tuple<std::string, std::string, std::string>, std::size_t> position;
    for (const GroupResult& group : result.groups) {
        const auto [entry, is_new] =
            position.try_emplace({group.work, group.placement, group.memory}, all.size());
        Series& series = is_new ? all.emplace_back() : all[entry->second];
        GroupView& view = series.groups.emplace_back(GroupView{.group = &group, .cases = {}});
        for (const std::string& id : group.cases) {
            view.cases.push_back(by_id.at(id));
        }
    }
    for (Series& series : all) {
        std::ranges::stable_sort(series.groups, {},
                                 [](const GroupView& view) { return view.group->threads; });
    }
    return all;
}

} // namespace locklab
