#include "report/charts/profile_charts.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/charts/canvas.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

namespace locklab {
namespace {

constexpr double width = 920;
constexpr double stripe_height = 20;

std::string classes_of(const Shade& shade) {
    return shade.series ? fmt::format("solid s{}", *shade.series) : "solid s4 backdrop";
}

constexpr std::size_t key_columns = 3;

double height_of_key(const std::vector<Shade>& key) {
    const std::size_t rows = (key.size() + key_columns - 1) / key_columns;
    return static_cast<double>(rows) * stripe_height;
}

void draw_key(Canvas& canvas, double top, const std::vector<Shade>& key) {
    for (std::size_t index = 0; index < key.size(); ++index) {
        const std::size_t row = index / key_columns;
        const Pixel at{static_cast<double>(index % key_columns) * width / key_columns,
                       top + ((static_cast<double>(row) + 0.5) * stripe_height)};
        canvas.rectangle({at.x + 1, at.y - 6, at.x + 13, at.y + 6}, classes_of(key[index]));
        canvas.text({at.x + 19, at.y}, short_name(key[index].name, 38), Canvas::Anchor::start);
    }
}

struct Flame {
    double weight = 0;
    std::map<std::string, Flame> callees{};

    /// In rows, of the frames that are at least this heavy.
    [[nodiscard]] std::size_t height(double least) const {
        std::size_t rows = 0;
        for (const auto& [name, callee] : callees) {
            rows = std::max(rows, callee.weight >= least ? callee.height(least) + 1 : 0);
        }
        return rows;
    }
};

constexpr double thinnest_flame = 1;

void draw_callees(Canvas& canvas, const Flame& flame, Pixel corner, double total, unsigned depth) {
    for (const auto& [name, callee] : flame.callees) {
        const double size = callee.weight / total * width;
        if (size >= thinnest_flame) {
            canvas.rectangle(
                {corner.x, corner.y - stripe_height + 1, corner.x + size - 0.5, corner.y},
                depth == 0 ? "bar" : fmt::format("heat{}", 1 + (depth % 2)),
                fmt::format("{}: {}, {}", name, format_time(callee.weight),
                            format_percent(callee.weight / total)));
            if (const double letters = (size - 6) / letter_width; letters >= 6) {
                canvas.text({corner.x + 3, corner.y - (stripe_height / 2)},
                            short_name(name, static_cast<std::size_t>(letters)),
                            Canvas::Anchor::start);
            }
            draw_callees(canvas, callee, {corner.x, corner.y - stripe_height}, total, depth + 1);
        }
        corner.x += size;
    }
}

/// Breaks at spaces where it can, so that no name is cut.
std::vector<std::string> in_lines(const std::string& text) {
    constexpr std::size_t most_letters = 108;
    std::vector<std::string> lines(1);
    for (const std::string& word : split(text, ' ')) {
        if (!lines.back().empty() && lines.back().size() + 1 + word.size() > most_letters) {
            lines.emplace_back();
        }
        lines.back() += (lines.back().empty() ? "" : " ") + short_name(word, most_letters);
    }
    return lines;
}

void draw_arrow(Canvas& canvas, Pixel from, Pixel to) {
    const Pixel back = from.x == to.x ? Pixel{0, -7} : Pixel{-7, 0};
    canvas.line(from, to, "whisker");
    canvas.path(std::array{Pixel{to.x + back.x + (back.y * 0.6), to.y + back.y + (back.x * 0.6)},
                           to,
                           Pixel{to.x + back.x - (back.y * 0.6), to.y + back.y - (back.x * 0.6)}},
                "whisker");
}

/// Breaks after a space or a scope where it can. A very long name loses its end.
std::vector<std::string> in_narrow_lines(std::string_view text, std::size_t most_letters) {
    constexpr std::size_t most_lines = 3;
    std::vector<std::string> lines;
    while (text.size() > most_letters && lines.size() + 1 < most_lines) {
        const std::size_t gap = text.substr(0, most_letters).find_last_of(" :_");
        const std::size_t end = gap == std::string_view::npos ? most_letters : gap + 1;
        lines.emplace_back(text.substr(0, end));
        text.remove_prefix(end);
    }
    lines.push_back(short_name(text, most_letters));
    return lines;
}

struct NodeLine {
    std::string text;
    bool is_title = false;
    /// It goes on with the name of the line before.
    bool is_indented = false;
};

std::vector<NodeLine> lines_of(const WaitDiagram::Node& node) {
    constexpr std::size_t most_letters = 32;
    std::vector<NodeLine> lines;
    for (const std::string& line : in_narrow_lines(node.title, most_letters - 2)) {
        lines.push_back({.text = line, .is_title = true});
    }
    for (const std::string& name : node.names) {
        const std::size_t first = lines.size();
        for (const std::string& line : in_narrow_lines(name, most_letters)) {
            lines.push_back({.text = line, .is_indented = lines.size() > first});
        }
    }
    return lines;
}

constexpr double node_padding = 8;

double height_of_node(const WaitDiagram::Node& node) {
    return (static_cast<double>(lines_of(node).size()) * line_height) + (2 * node_padding);
}

double height_of_row(const WaitDiagram::Row& row) {
    return std::max(
        {height_of_node(row.waiters), height_of_node(row.subject), height_of_node(row.awaited)});
}

constexpr double node_width = 274;

/// `at` is the middle of its left edge.
void draw_node(Canvas& canvas, Pixel at, const WaitDiagram::Node& node, std::string_view classes) {
    const double half = height_of_node(node) / 2;
    canvas.rectangle({at.x, at.y - half, at.x + node_width, at.y + half}, classes,
                     node.title + " " + join(node.names, ", "));
    double middle = at.y - half + node_padding + (line_height / 2);
    for (const NodeLine& line : lines_of(node)) {
        canvas.text({at.x + (node_padding * (line.is_indented ? 2 : 1)), middle}, line.text,
                    Canvas::Anchor::start, line.is_title ? "strong" : "");
        middle += line_height;
    }
}

} // namespace

std::string draw_chart(const WaitDiagram& diagram, std::string_view caption) {
    constexpr double row_gap = 12;
    constexpr double step = (width - 2 - node_width) / 2;
    double height = 0;
    for (const WaitDiagram::Row& row : diagram.rows) {
        height += height_of_row(row) + row_gap;
    }
    Canvas canvas(width, height);
    double top = row_gap / 2;
    for (const WaitDiagram::Row& row : diagram.rows) {
        const double middle = top + (height_of_row(row) / 2);
        draw_node(canvas, {1, middle}, row.waiters, "node");
        draw_node(canvas, {1 + step, middle}, row.subject, "heat1");
        draw_node(canvas, {1 + (2 * step), middle}, row.awaited, "node");
        for (const double left : {1.0, 1 + step}) {
            draw_arrow(canvas, {left + node_width, middle}, {left + step, middle});
        }
        top += height_of_row(row) + row_gap;
    }
    return canvas.finish(caption);
}

std::string draw_chart(const SplitBar& bar, std::string_view caption) {
    constexpr double bar_height = 30;
    Canvas canvas(width, bar_height + 8 + height_of_key(bar.key));
    double left = 0;
    for (std::size_t part = 0; part < bar.shares.size(); ++part) {
        const double right = std::clamp(left + (bar.shares[part] * width), left, width);
        canvas.rectangle({left, 0, right, bar_height}, classes_of(bar.key.at(part)),
                         bar.key.at(part).name);
        left = right;
    }
    draw_key(canvas, bar_height + 6, bar.key);
    return canvas.finish(caption);
}

std::string draw_chart(const Timeline& timeline, std::string_view caption) {
    constexpr std::size_t name_letters = 24;
    const Box plot{(name_letters * letter_width) + 8, 4, width - 34,
                   4 + (static_cast<double>(timeline.rows.size()) * stripe_height)};
    Canvas canvas(width, plot.bottom + x_axis_room + height_of_key(timeline.key));
    const Scale x = Scale(0, timeline.end, false, 8).between(plot.left, plot.right);
    canvas.x_axis(plot, x, timeline.axis);
    double top = plot.top;
    for (const Timeline::Row& row : timeline.rows) {
        canvas.text({plot.left - 6, top + (stripe_height / 2)}, short_name(row.name, name_letters),
                    Canvas::Anchor::end);
        for (const Timeline::Stretch& stretch : row.stretches) {
            const Box box{x(std::clamp(stretch.from, 0.0, timeline.end)), top + 2,
                          x(std::clamp(stretch.to, 0.0, timeline.end)), top + stripe_height - 2};
            const Shade& shade = timeline.key.at(stretch.shade);
            const bool can_be_pointed_at = box.right - box.left >= 2;
            canvas.rectangle(box, classes_of(shade),
                             !can_be_pointed_at       ? ""
                             : stretch.detail.empty() ? shade.name
                                                      : shade.name + ": " + stretch.detail);
        }
        top += stripe_height;
    }
    draw_key(canvas, plot.bottom + x_axis_room, timeline.key);
    return canvas.finish(caption);
}

std::string draw_chart(const FlameGraph& graph, std::string_view caption) {
    Flame root;
    for (const FlameGraph::Stack& stack : graph.stacks) {
        Flame* flame = &root;
        root.weight += stack.time_ns;
        for (const std::string& frame : stack.frames) {
            flame = &flame->callees[frame];
            flame->weight += stack.time_ns;
        }
    }
    const double height =
        static_cast<double>(root.height(root.weight * thinnest_flame / width)) * stripe_height;
    Canvas canvas(width, height + 2);
    draw_callees(canvas, root, {0, height}, root.weight, 0);
    return canvas.finish(caption);
}

std::string draw_chart(const CycleDiagram& loop, std::string_view caption) {
    constexpr double way_back = 8;
    constexpr double left = 36;
    constexpr double middle = 58;
    constexpr double right = 80;
    constexpr double padding = 6;
    const auto height_of = [](const std::string& text) {
        return (static_cast<double>(in_lines(text).size()) * line_height) + (2 * padding);
    };
    double height = 4;
    for (const CycleDiagram::Step& step : loop.steps) {
        height += height_of(step.name) + height_of(step.arrow) + padding;
    }
    Canvas canvas(width, height);
    const auto write = [&](double top, const std::string& text, std::string_view classes) {
        for (const std::string& line : in_lines(text)) {
            canvas.text({right + 10, top + padding + (line_height / 2)}, line,
                        Canvas::Anchor::start, classes);
            top += line_height;
        }
    };
    constexpr double first_top = 2;
    double top = first_top;
    for (const CycleDiagram::Step& step : loop.steps) {
        const double bottom = top + height_of(step.name);
        canvas.rectangle({left, top, right, bottom}, "bar");
        canvas.text({middle, (top + bottom) / 2}, step.label, Canvas::Anchor::middle, "strong");
        write(top, step.name, "strong");
        write(bottom + (padding / 2), step.arrow, "");
        top = bottom + height_of(step.arrow) + padding;
        if (&step != &loop.steps.back()) {
            draw_arrow(canvas, {middle, bottom}, {middle, top});
        } else {
            const double first_middle = first_top + (height_of(loop.steps.front().name) / 2);
            canvas.path(std::array{Pixel{middle, bottom}, Pixel{middle, top}, Pixel{way_back, top},
                                   Pixel{way_back, first_middle}},
                        "whisker");
            draw_arrow(canvas, {way_back, first_middle}, {left, first_middle});
        }
    }
    return canvas.finish(caption);
}

} // namespace locklab
