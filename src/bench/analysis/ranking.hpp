/// Comparing the cases of one group.
#pragma once

#include "result/metrics.hpp"
#include "result/result.hpp"

#include <string>
#include <vector>

namespace locklab {

struct Contestant {
    CaseResult* result;
    /// False for `none`, which is shown but cannot win.
    bool competes = true;
};

/// Sorts them best first, with those that do not compete and then those without figures last,
/// and gives each that has figures a ranking. For a metric with no direction of its own, pass a
/// copy that has one.
void rank(std::vector<Contestant>& contestants, const Metric& metric = metrics::ops_per_s);

} // namespace locklab
