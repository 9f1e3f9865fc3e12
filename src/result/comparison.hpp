/// The payloads of `locklab run` and `locklab compare`: cases set against a baseline.
#pragma once

#include "result/fields.hpp"
#include "result/result.hpp"

#include <optional>
#include <string>
#include <vector>

namespace locklab {

enum class Verdict { regressed, improved, unchanged, inconclusive };

constexpr auto names_of(Verdict /*tag*/) {
    return std::to_array<std::string_view>({"regressed", "improved", "unchanged", "inconclusive"});
}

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

void fields(auto& io, MaybeConst<Comparison> auto& comparison) {
    io("id", comparison.id);
    io("metric", comparison.metric);
    io.sparse("baseline", comparison.baseline);
    io.sparse("value", comparison.value);
    io.sparse("ratio", comparison.ratio);
    io.sparse("low", comparison.low);
    io.sparse("high", comparison.high);
    io.sparse("machine_ratio", comparison.machine_ratio);
    io.sparse("verdict", comparison.verdict);
    io.sparse("reason", comparison.reason);
}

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

void fields(auto& io, MaybeConst<GateResult> auto& gate) {
    io("baseline", gate.baseline);
    io.sparse("threshold", gate.threshold);
    io("confidence", gate.confidence);
    io("passed", gate.passed);
    io.sparse("summary", gate.summary);
    io("comparisons", gate.comparisons);
    io("differences", gate.differences);
    io("added", gate.added);
    io("missing", gate.missing);
}

/// Groups that differ only in their rate.
struct LoadCurve {
    /// What they have in common, in words.
    std::string work;
    unsigned threads = 0;
    /// Rising, and for each the position of its group in the result.
    std::vector<double> rates;
    std::vector<std::uint64_t> groups;
    /// By lock: the rate from which its p99 stays above twice its lowest, and the first that it
    /// cannot serve.
    std::map<std::string, double> turns_at;
    std::map<std::string, double> overloaded_at;
    std::string summary;
};

void fields(auto& io, MaybeConst<LoadCurve> auto& curve) {
    io("work", curve.work);
    io("threads", curve.threads);
    io("rates", curve.rates);
    io("groups", curve.groups);
    io.require(curve.rates.size() == curve.groups.size(), "has not one group for each rate");
    io("turns_at", curve.turns_at);
    io("overloaded_at", curve.overloaded_at);
    io("summary", curve.summary);
}

struct RunResult {
    /// Only with --baseline.
    std::optional<GateResult> gate{};
    std::vector<LoadCurve> load_curves{};
};

void fields(auto& io, MaybeConst<RunResult> auto& run) {
    io.sparse("gate", run.gate);
    io.sparse("load_curves", run.load_curves);
}

struct CompareResult {
    GateResult gate;
};

void fields(auto& io, MaybeConst<CompareResult> auto& compared) {
    io("gate", compared.gate);
}

/// Null for a result that has no gate.
const GateResult* gate_of(const Result& result);

} // namespace locklab
