/// The parts of a result that belong to `locklab latency`, `model` and `lecture`.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace locklab {

enum class Source { measured, modelled };

struct LatencyResult {
    double core_ghz = 0;
    /// How `core_ghz` was found.
    std::string cycles_from;
    bool huge_pages = false;
    std::vector<unsigned> matrix_cpus;
    /// Row i has the one-way time from matrix_cpus[i] to each CPU before it.
    std::vector<std::vector<double>> matrix_ns;
};

/// One access in a modelled hand-over.
struct TraceStep {
    /// Since the release began.
    double time_ns = 0;
    unsigned core = 0;
    std::string doing;
    std::string access;
    std::string line;
    bool miss = false;
    /// The line's state in each core's cache afterwards, a letter each.
    std::string states;
};

enum class ClaimVerdict { holds, does_not_hold, inconclusive, not_measurable };

struct Claim {
    std::string text;
    ClaimVerdict verdict = ClaimVerdict::inconclusive;
    Source source = Source::measured;
    /// The figures behind the verdict, or what the machine lacks.
    std::string found{};
};

struct PlotPoint {
    double threads = 0;
    double value = 0;
    double low = 0;
    double high = 0;
};

struct PlotLine {
    std::string name;
    std::vector<PlotPoint> points;
};

/// One quantity, for several things, at one or more thread counts.
struct Plot {
    std::string caption;
    std::string unit;
    std::vector<PlotLine> lines;
};

struct TextTable {
    std::string caption;
    /// The first is the titles. All are equally long.
    std::vector<std::vector<std::string>> rows;
};

struct Chapter {
    std::string id;
    std::string title;
    std::vector<Claim> claims{};
    std::vector<Plot> plots{};
    std::vector<TextTable> tables{};
    std::vector<TraceStep> trace{};
    std::string why{};
    /// The ordinary commands that repeat it.
    std::vector<std::string> commands{};
};

} // namespace locklab
