/// A run's groups and cases, arranged as its reports walk through them.
#pragma once

#include "result/metrics.hpp"
#include "result/result.hpp"

#include <string>
#include <vector>

namespace locklab {

struct GroupView {
    const GroupResult* group;
    /// Best first.
    std::vector<const CaseResult*> cases;

    [[nodiscard]] const CaseResult* find(const std::string& lock) const;

    [[nodiscard]] const Metric& ranked_by() const;

    /// "16 threads, compact (CPUs 0-15, node 0)".
    [[nodiscard]] std::string where() const;
};

/// Groups that differ only in their number of threads, fewest first.
struct Series {
    std::vector<GroupView> groups;

    /// The work, and the memory policy unless it is the default.
    [[nodiscard]] std::string title() const;

    /// Each lock that has figures, in the order of the group with the most threads.
    [[nodiscard]] std::vector<std::string> locks() const;
};

std::vector<Series> arrange(const Result& result);

/// A list of CPUs that stays short: "0-3,8", or "0,96,1,97,..." when there is no pattern to fold.
std::string brief_ranges(const std::vector<unsigned>& numbers);

} // namespace locklab
