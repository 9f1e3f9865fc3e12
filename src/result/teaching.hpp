/// The payloads of `locklab latency`, `litmus`, `model` and `lecture`.
#pragma once

#include "result/case.hpp"
#include "result/fields.hpp"

#include <string>
#include <vector>

namespace locklab {

struct LatencyResult {
    double core_ghz = 0;
    /// How `core_ghz` was found.
    std::string cycles_from;
    bool huge_pages = false;
    std::vector<unsigned> matrix_cpus;
    /// Row i has the one-way time from matrix_cpus[i] to each CPU before it.
    std::vector<std::vector<double>> matrix_ns;
};

void fields(auto& io, MaybeConst<LatencyResult> auto& latency) {
    io.object("latency", [&](auto& inner) {
        inner("core_ghz", latency.core_ghz);
        inner("cycles_from", latency.cycles_from);
        inner("huge_pages", latency.huge_pages);
        inner("matrix_cpus", latency.matrix_cpus);
        inner("matrix_ns", latency.matrix_ns);
    });
    io.require(latency.matrix_ns.size() == latency.matrix_cpus.size(),
               "the matrix lacks a row for each CPU");
    for (std::size_t row = 0; row < latency.matrix_ns.size(); ++row) {
        io.require(latency.matrix_ns[row].size() == row, "the matrix is not a triangle");
    }
}

// The cases of these two say everything.
struct LitmusResult {};
struct ModelResult {};

void fields(auto& /*io*/, MaybeConst<LitmusResult> auto& /*litmus*/) {}
void fields(auto& /*io*/, MaybeConst<ModelResult> auto& /*model*/) {}

enum class ClaimVerdict { holds, does_not_hold, inconclusive, not_measurable };

constexpr auto names_of(ClaimVerdict /*tag*/) {
    return std::to_array<std::string_view>(
        {"holds", "does-not-hold", "inconclusive", "not-measurable"});
}

struct Claim {
    std::string text;
    ClaimVerdict verdict = ClaimVerdict::inconclusive;
    Source source = Source::measured;
    /// The figures behind the verdict, or what the machine lacks.
    std::string found{};
};

void fields(auto& io, MaybeConst<Claim> auto& claim) {
    io("text", claim.text);
    io("verdict", claim.verdict);
    io("source", claim.source);
    io("found", claim.found);
}

struct PlotPoint {
    double threads = 0;
    double value = 0;
    double low = 0;
    double high = 0;
};

void fields(auto& io, MaybeConst<PlotPoint> auto& point) {
    io("threads", point.threads);
    io("value", point.value);
    io("low", point.low);
    io("high", point.high);
}

struct PlotLine {
    std::string name;
    std::vector<PlotPoint> points;
};

void fields(auto& io, MaybeConst<PlotLine> auto& line) {
    io("name", line.name);
    io("points", line.points);
}

/// One quantity, for several things, at one or more thread counts.
struct Plot {
    std::string caption;
    std::string unit;
    std::vector<PlotLine> lines;
};

void fields(auto& io, MaybeConst<Plot> auto& plot) {
    io("caption", plot.caption);
    io("unit", plot.unit);
    io("lines", plot.lines);
}

struct TextTable {
    std::string caption;
    /// The first is the titles. All are equally long.
    std::vector<std::vector<std::string>> rows;
};

void fields(auto& io, MaybeConst<TextTable> auto& table) {
    io("caption", table.caption);
    io("rows", table.rows);
}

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

void fields(auto& io, MaybeConst<Chapter> auto& chapter) {
    io("id", chapter.id);
    io("title", chapter.title);
    io("claims", chapter.claims);
    io.sparse("plots", chapter.plots);
    io.sparse("tables", chapter.tables);
    io.sparse("trace", chapter.trace);
    io("why", chapter.why);
    io("commands", chapter.commands);
}

struct LectureResult {
    std::vector<Chapter> chapters;
};

void fields(auto& io, MaybeConst<LectureResult> auto& lecture) {
    io.sparse("chapters", lecture.chapters);
}

} // namespace locklab
