/// What a gate looks at, and how large a change must be to fail it.
#pragma once

#include "bench/plan/settings.hpp"
#include "machine/counters/event.hpp"
#include "result/case.hpp"
#include "result/metrics.hpp"

#include <optional>
#include <string>
#include <vector>

namespace locklab {

struct GatedMetric {
    /// A key of a case's metrics, or of its counters.
    std::string name;
    bool higher_is_better = false;
    /// Values below this count as equal to it: they cannot be told apart, and 0 has no ratio.
    double floor = 0;
    /// Set for a counter.
    std::optional<Event> event{};

    /// Only a case at a rate has a latency.
    [[nodiscard]] bool applies_to(const CaseResult& one) const {
        return !name.starts_with("latency_") || one.params.contains("rate");
    }

    /// Whether it comes from watched trials.
    [[nodiscard]] bool is_watched() const {
        return name.find("wait_") != std::string::npos || name == metrics::longest_streak.name ||
               name == metrics::node_handoff_rate.name;
    }

    /// Whether a slower machine makes it worse in proportion.
    [[nodiscard]] bool follows_speed() const {
        return name.ends_with(metrics::ops_per_s.name) || name.find("_ns") != std::string::npos ||
               name.find("cycles") != std::string::npos || name.ends_with("-clock");
    }
};

struct Criteria {
    /// Without one, ratios are shown and nothing fails.
    std::optional<double> threshold;
    std::vector<GatedMetric> metrics;

    [[nodiscard]] bool needs_watching() const;
};

/// From the keys threshold and gate. `stored_counters` are names that need not resolve here,
/// because they were counted on another machine. A rate fixes the throughput, so with one the
/// latency is gated too.
Criteria read_criteria(const Settings& settings, bool has_a_rate,
                       const std::vector<std::string>& stored_counters = {});

} // namespace locklab
