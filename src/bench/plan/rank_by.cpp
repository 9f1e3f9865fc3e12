#include "bench/plan/rank_by.hpp"

#include "base/text/spelling.hpp"

#include <algorithm>
#include <map>

namespace locklab {
namespace {

const Metric& metric_called(const std::string& text, const Group& group) {
    const bool is_open_loop = group.pacing().is_open_loop();
    const std::map<std::string, const Metric*> short_names{
        {"p50", is_open_loop ? &metrics::latency_p50_ns : &metrics::wait_p50_ns},
        {"p99", is_open_loop ? &metrics::latency_p99_ns : &metrics::wait_p99_ns},
        {"p999", &metrics::latency_p999_ns},
        {"latency", &metrics::latency_p99_ns},
        {"cpu", &metrics::cpu_ns_per_op}};
    const std::string key = normalise_key(text);
    std::vector<std::string> names;
    for (const auto& [name, metric] : short_names) {
        if (key == name) {
            return *metric;
        }
        names.push_back(name);
    }
    for (const Metric& metric : metrics::all) {
        if (metric.noun.empty()) {
            continue;
        }
        if (key == metric.alias || key == normalise_key(metric.name)) {
            return metric;
        }
        names.insert(names.end(), {std::string(metric.alias), std::string(metric.name)});
    }
    std::erase(names, "");
    throw unknown_name(
        "metric to rank by", text, names,
        "choose throughput, p99, fairness, cpu, or a metric such as write_wait_p99_ns");
}

/// The flag without which the group has no such figure. Empty if it has.
std::string_view what_it_lacks(const Group& group, const Metric& metric) {
    if (metric.name.starts_with("latency_") && !group.pacing().is_open_loop()) {
        return "--rate";
    }
    // Only running a plugin shows whether it reads.
    if ((metric.name.starts_with("read_") || metric.name.starts_with("write_")) &&
        !group.has_readers() && !group.workload->program) {
        return "--reads or --writers";
    }
    const bool is_about_shares =
        metric.name == metrics::jain.name || metric.name == metrics::min_share.name;
    return is_about_shares && group.layout.threads == 1 ? "--threads 2 or more" : "";
}

} // namespace

void choose_ranking(Plan& plan, const Settings& settings) {
    const std::optional<SettingValue> asked = settings.single("rank-by");
    std::string_view lacking;
    bool is_used = false;
    for (Group& group : plan.groups) {
        group.ranked_by =
            group.pacing().is_open_loop() ? &metrics::latency_p99_ns : &metrics::ops_per_s;
        if (asked) {
            const Metric* metric =
                asked->parse([&](const std::string& text) { return &metric_called(text, group); });
            lacking = what_it_lacks(group, *metric);
            group.ranked_by = lacking.empty() ? metric : group.ranked_by;
            is_used = is_used || lacking.empty();
        }
    }
    if (asked && !is_used) {
        throw bad_input("no case of this run has that figure", "add " + std::string(lacking))
            .at(asked->origin);
    }
}

} // namespace locklab
