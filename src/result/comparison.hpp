/// The parts of a result that set figures against others: gates, and many hosts side by side.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

enum class Verdict { regressed, improved, unchanged, inconclusive };

/// One metric of one case, against its baseline.
struct Comparison {
    std::string id;
    /// A key of the case's metrics or counters, or "status" for a case that broke.
    std::string metric;
    std::optional<double> baseline{};
    std::optional<double> value{};
    /// Value over baseline. The interval is absent when there were too few samples for one.
    std::optional<double> ratio{};
    std::optional<double> low{};
    std::optional<double> high{};
    /// For stored runs: the reference lock's throughput, new over old.
    std::optional<double> machine_ratio{};
    /// Absent without a threshold.
    std::optional<Verdict> verdict{};
    /// Why there is no clear verdict, and what would settle it.
    std::string reason{};
};

struct GateResult {
    /// The lock, or the files, that cases were compared with.
    std::vector<std::string> baseline;
    std::optional<double> threshold;
    /// Of each interval, after correction for their number.
    double confidence = 0;
    bool passed = true;
    std::string summary;
    std::vector<Comparison> comparisons;
    /// For stored runs: how machines and settings differ, and the cases that only one side has.
    std::vector<std::string> differences;
    std::vector<std::string> added;
    std::vector<std::string> missing;
};

struct HostResult {
    /// Its host name, with the file's where that is not unique.
    std::string name;
    std::string file;
    /// Hosts with equal text here are like machines.
    std::string machine;
    bool complete = true;
    std::vector<std::string> warning_codes;
};

/// A host whose throughput in one case stands apart from that of like machines.
struct Outlier {
    std::string host;
    std::string id;
    /// Over the median of the like machines.
    double ratio = 1;
};

struct FleetResult {
    std::vector<HostResult> hosts;
    std::vector<Outlier> outliers;
    std::string summary;
};

} // namespace locklab
