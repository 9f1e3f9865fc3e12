#include "bench/plan/criteria.hpp"

#include "base/text/parse.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"

#include <algorithm>

namespace locklab {
namespace {

constexpr double least_rate = 0.001;
constexpr double least_wait_ns = 50;

struct KnownMetric {
    std::string_view alias;
    std::string_view name;
    bool higher_is_better;
    double floor;
};

constexpr auto known_metrics = std::to_array<KnownMetric>({
    {"throughput", "ops_per_s", true, least_rate},
    {"fairness", "jain", true, least_rate},
    {"tail-wait", "wait_p99_ns", false, least_wait_ns},
    {"", "min_share", true, least_rate},
    {"", "max_share", false, least_rate},
    {"", "wait_p50_ns", false, least_wait_ns},
    {"", "wait_p90_ns", false, least_wait_ns},
    {"", "wait_max_ns", false, least_wait_ns},
    {"", "longest_streak", false, 1},
    {"", "node_handoff_rate", false, least_rate},
    {"", "cpu_ns_per_op", false, least_rate},
    {"", "abort_rate", false, least_rate},
    {"", "misses_per_op", false, least_rate},
    {"", "invalidations_per_op", false, least_rate},
    {"", "cross_node_per_op", false, least_rate},
    {"", "waiting_misses_per_op", false, least_rate},
    {"", "waiting_invalidations_per_op", false, least_rate},
    {"", "waiting_cross_node_per_op", false, least_rate},
    {"", "handover_misses_per_op", false, least_rate},
    {"", "handover_invalidations_per_op", false, least_rate},
    {"", "handover_cross_node_per_op", false, least_rate},
});

GatedMetric parse_metric(const std::string& text, const std::vector<std::string>& stored_counters) {
    std::vector<std::string> names = stored_counters;
    for (const KnownMetric& known : known_metrics) {
        if (normalise_key(text) == known.alias ||
            normalise_key(text) == normalise_key(known.name)) {
            return {.name = std::string(known.name),
                    .higher_is_better = known.higher_is_better,
                    .floor = known.floor};
        }
        names.insert(names.end(), {std::string(known.alias), std::string(known.name)});
    }
    if (std::ranges::count(stored_counters, text) != 0) {
        return {.name = text, .floor = least_rate, .event = Event{.name = text}};
    }
    try {
        Event event = resolve_event(text);
        return {.name = event.name, .floor = least_rate, .event = std::move(event)};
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

Criteria read_criteria(const Settings& settings, const std::vector<std::string>& stored_counters) {
    Criteria criteria{.threshold = settings.parse_single("threshold", parse_threshold),
                      .metrics = {}};
    std::vector<SettingValue> names = settings.list("gate");
    names.insert(names.begin(), {.text = "throughput", .origin = {}});
    for (const SettingValue& name : names) {
        GatedMetric metric = name.parse(
            [&](const std::string& text) { return parse_metric(text, stored_counters); });
        if (std::ranges::count(criteria.metrics, metric.name, &GatedMetric::name) == 0) {
            criteria.metrics.push_back(std::move(metric));
        }
    }
    return criteria;
}

} // namespace locklab
