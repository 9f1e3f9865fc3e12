/// Charts as data. svg.hpp draws them; formats without pictures leave them out.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace locklab {

struct Axis {
    std::string title;
    std::string (*format)(double) = nullptr;
    bool logarithmic = false;
};

/// A value, and its interval if it has one.
struct Span {
    double value = 0;
    double low = value;
    double high = value;
};

/// Lines over a doubling x axis. Many lines are drawn as a panel each.
struct LineChart {
    struct Point {
        double x;
        Span y;
    };

    struct Line {
        std::string name;
        std::vector<Point> points;
    };

    /// A dashed vertical line.
    struct Mark {
        double x;
        std::string label;
    };

    Axis x;
    Axis y;
    std::vector<Line> lines{};
    std::vector<Mark> marks{};
};

/// A row for each name. With a key, each row has a marker for each of its entries; without, one
/// bar.
struct RowChart {
    struct Row {
        std::string name;
        std::vector<Span> values;
    };

    Axis axis;
    std::vector<std::string> key{};
    std::vector<Row> rows{};
};

struct ScatterChart {
    struct Point {
        std::string name;
        double x;
        double y;
    };

    Axis x;
    Axis y;
    std::vector<Point> points{};
};

/// A small panel for each name, with a bar for each thread. 1 is an even share.
struct ShareChart {
    struct Panel {
        std::string name;
        std::vector<double> shares;
    };

    std::vector<Panel> panels{};
};

/// A square of times between CPUs. It is the one chart that a terminal draws too.
struct HeatMap {
    /// How many cores each cell stands for, along each side.
    std::size_t block = 1;
    std::vector<std::string> labels{};
    /// Nothing where a CPU meets itself.
    std::vector<std::vector<std::optional<double>>> cells{};
};

/// An entry of a key, with one of the eleven colours of the style sheet, or else a faint one.
struct Shade {
    std::string name;
    std::optional<std::size_t> series;
};

/// One bar, with a part for each entry of its key.
struct SplitBar {
    std::vector<Shade> key{};
    std::vector<double> shares{};
};

struct Timeline {
    struct Stretch {
        double from;
        double to;
        /// A position in `key`.
        std::size_t shade;
        std::string detail;
    };

    struct Row {
        std::string name;
        std::vector<Stretch> stretches{};
    };

    Axis axis;
    double end = 0;
    std::vector<Shade> key{};
    std::vector<Row> rows{};
};

struct FlameGraph {
    struct Stack {
        /// From the bottom up.
        std::vector<std::string> frames;
        double time_ns;
    };

    std::vector<Stack> stacks{};
};

/// Boxes, with an arrow from each to the next, and from the last to the first.
struct CycleDiagram {
    struct Step {
        std::string label;
        std::string name;
        std::string arrow{};
    };

    std::vector<Step> steps{};
};

/// A row of three boxes for each wait: who waits, for what, and who can end it.
struct WaitDiagram {
    struct Node {
        std::string title{};
        std::vector<std::string> names{};
    };

    struct Row {
        Node waiters{};
        Node subject{};
        Node awaited{};
    };

    std::vector<Row> rows{};
};

struct Figure {
    std::string caption;
    std::variant<LineChart, RowChart, ScatterChart, ShareChart, HeatMap, SplitBar, Timeline,
                 FlameGraph, CycleDiagram, WaitDiagram>
        chart;
};

} // namespace locklab
