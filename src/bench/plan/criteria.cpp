#include "bench/plan/criteria.hpp"

#include "base/text/parse.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "result/metrics.hpp"

#include <algorithm>

namespace locklab {
namespace {

GatedMetric parse_metric(const std::string& text, const std::vector<std::string>& stored_counters) {
    std::vector<std::string> names = stored_counters;
    for (const Metric& known : metrics::all) {
        if (known.better == Better::neither) {
            continue;
        }
        if (normalise_key(text) == known.alias ||
            normalise_key(text) == normalise_key(known.name)) {
            return {.name = std::string(known.name),
                    .higher_is_better = known.better == Better::higher,
                    .floor = known.floor};
        }
        names.insert(names.end(), {std::string(known.alias), std::string(known.name)});
    }
    if (std::ranges::count(stored_counters, text) != 0) {
        return {.name = text, .floor = metrics::least_rate, .event = Event{.name = text}};
    }
    try {
        Event event = resolve_event(text);
        return {.name = event.name, .floor = metrics::least_rate, .event = std::move(event)};
    } catch (const Error&) {
        std::erase(names, "");
        std::ranges::copy(well_known_event_names(), std::back_inserter(names));
        throw unknown_name(
            "metric to gate on", text, names,
            "choose throughput, fairness, tail-wait, an event, or a metric that has a better and a "
            "worse direction, such as min_share");
    }
}

double parse_threshold(const std::string& text) {
    const double threshold = parse_percentage(text);
    if (threshold == 1) {
        throw bad_input("throughput cannot fall by more than 100%, so the gate could never fail",
                        "give less, such as 5%");
    }
    return threshold;
}

} // namespace

bool Criteria::needs_watching() const {
    return std::ranges::any_of(metrics, &GatedMetric::is_watched);
}

Criteria read_criteria(const Settings& settings, bool has_a_rate,
                       const std::vector<std::string>& stored_counters) {
    Criteria criteria{.threshold = settings.parse_single("threshold", parse_threshold),
                      .metrics = {}};
    std::vector<SettingValue> names = settings.list("gate");
    if (has_a_rate) {
        names.insert(names.begin(), {{.text = metrics::latency_p50_ns, .origin = {}},
                                     {.text = metrics::latency_p99_ns, .origin = {}}});
    }
    names.insert(names.begin(), {.text = "throughput", .origin = {}});
    for (SettingValue& name : names) {
        if (normalise_key(name.text) == "p99") {
            name.text = (has_a_rate ? metrics::latency_p99_ns : metrics::wait_p99_ns).name;
        }
        GatedMetric metric = name.parse(
            [&](const std::string& text) { return parse_metric(text, stored_counters); });
        if (!has_a_rate && metric.name.starts_with("latency_")) {
            throw bad_input("only a run at a rate has a latency",
                            "add --rate, or gate on tail-wait")
                .at(name.origin);
        }
        if (std::ranges::count(criteria.metrics, metric.name, &GatedMetric::name) == 0) {
            criteria.metrics.push_back(std::move(metric));
        }
    }
    return criteria;
}

} // namespace locklab
