#include "report/charts/svg.hpp"

#include "base/text/format.hpp"
#include "report/charts/canvas.hpp"
#include "report/charts/heat_map.hpp"
#include "report/charts/profile_charts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace locklab {
namespace {

using enum Canvas::Anchor;

constexpr double full_width = 920;
constexpr double label_room = 220;
/// As many as there are marker shapes.
constexpr std::size_t most_lines_together = 8;

std::string series_class(std::size_t index) {
    return fmt::format("s{}", index % most_lines_together);
}

class LinePainter {
public:
    explicit LinePainter(const LineChart& chart) : chart_(chart) {
        std::set<double> xs;
        for (const LineChart::Line& line : chart.lines) {
            for (const LineChart::Point& point : line.points) {
                xs.insert(std::max(point.x, 1.0));
                highest_ = std::max({highest_, point.y.value, point.y.high});
                lowest_ = std::min(lowest_, std::max(std::min(point.y.value, point.y.low), 1.0));
            }
        }
        xs_.assign(xs.begin(), xs.end());
    }

    [[nodiscard]] std::string together(std::string_view caption) const {
        const Box plot{70, 44, full_width - label_room, 360};
        Canvas canvas(full_width, plot.bottom + x_axis_room);
        const Frame frame = draw_frame(canvas, plot, chart_.x, chart_.y, 6);
        std::vector<std::pair<Pixel, std::string>> labels;
        for (std::size_t index = 0; index < chart_.lines.size(); ++index) {
            draw_line(canvas, frame, chart_.lines[index], index);
            labels.emplace_back(frame.trace(chart_.lines[index], &Span::value).back(),
                                chart_.lines[index].name);
        }
        canvas.side_labels(plot, std::move(labels));
        return canvas.finish(caption);
    }

    /// Each line against a backdrop of the others, all on the same scales.
    [[nodiscard]] std::string apart() const {
        std::string panels;
        for (const LineChart::Line& line : chart_.lines) {
            Canvas canvas(300, 216);
            const Frame frame =
                draw_frame(canvas, {62, 54, 268, 176}, {.title = {}, .format = chart_.x.format},
                           {.title = {}, .format = chart_.y.format}, 3);
            for (const LineChart::Line& other : chart_.lines) {
                canvas.path(frame.trace(other, &Span::value), "backdrop");
            }
            draw_line(canvas, frame, line, 0);
            canvas.text({62, 10}, short_name(line.name), start, "strong");
            panels += canvas.finish(line.name);
        }
        return panels;
    }

private:
    struct Frame {
        Scale x;
        Scale y;

        [[nodiscard]] std::vector<Pixel> trace(const LineChart::Line& line,
                                               double Span::* part) const {
            std::vector<Pixel> pixels;
            for (const LineChart::Point& point : line.points) {
                pixels.push_back({x(point.x), y(std::max(point.y.*part, y.ticks().front()))});
            }
            return pixels;
        }
    };

    Frame draw_frame(Canvas& canvas, const Box& plot, const Axis& x_axis, const Axis& y_axis,
                     unsigned steps) const {
        const Frame frame{
            .x = Scale::doubling(xs_).between(plot.left, plot.right),
            .y = Scale(chart_.y.logarithmic ? lowest_ : 0, highest_, chart_.y.logarithmic, steps)
                     .between(plot.bottom, plot.top)};
        canvas.x_axis(plot, frame.x, x_axis);
        canvas.y_axis(plot, frame.y, y_axis);
        // Edges lie close together on a doubling axis, so labels take the lower of two rows that is
        // free.
        std::array<double, 2> row_taken_to{};
        for (const LineChart::Mark& mark : chart_.marks) {
            if (mark.x < xs_.front() || mark.x > xs_.back()) {
                continue;
            }
            const double x = frame.x(mark.x);
            const double half = static_cast<double>(mark.label.size()) * letter_width / 2;
            const double centre = std::clamp(x, plot.left + half - 8,
                                             std::max(plot.left + half, plot.right + 30 - half));
            const std::size_t row = centre - half > row_taken_to[0] ? 0 : 1;
            canvas.line({x, plot.bottom}, {x, plot.top - 4}, "edge");
            if (centre - half > row_taken_to.at(row)) {
                canvas.text({centre, plot.top - 12 - (line_height * static_cast<double>(row))},
                            mark.label, middle, "faint");
                row_taken_to.at(row) = centre + half + 2;
            }
        }
        return frame;
    }

    void draw_line(Canvas& canvas, const Frame& frame, const LineChart::Line& line,
                   std::size_t index) const {
        std::vector<Pixel> band = frame.trace(line, &Span::high);
        std::ranges::reverse_copy(frame.trace(line, &Span::low), std::back_inserter(band));
        canvas.path(band, "band " + series_class(index));
        canvas.path(frame.trace(line, &Span::value), "line " + series_class(index));
        for (const LineChart::Point& point : line.points) {
            canvas.marker(
                {frame.x(point.x), frame.y(std::max(point.y.value, frame.y.ticks().front()))},
                index, series_class(index),
                fmt::format("{}: {} at {}", line.name, chart_.y.format(point.y.value),
                            chart_.x.format(point.x)));
        }
    }

    const LineChart& chart_;
    std::vector<double> xs_;
    double lowest_ = std::numeric_limits<double>::max();
    double highest_ = 0;
};

std::string draw_chart(const LineChart& chart, std::string_view caption) {
    const LinePainter painter(chart);
    return chart.lines.size() <= most_lines_together ? painter.together(caption) : painter.apart();
}

Scale scale_of(const RowChart& chart) {
    double least = 0;
    double most = 0;
    for (const RowChart::Row& row : chart.rows) {
        for (const Span& span : row.values) {
            least = least == 0 ? span.value : std::min(least, span.value > 0 ? span.value : least);
            most = std::max({most, span.value, span.high});
        }
    }
    return {chart.axis.logarithmic ? std::max(least, 1.0) : 0, most, chart.axis.logarithmic, 8};
}

std::string draw_chart(const RowChart& chart, std::string_view caption) {
    constexpr double row_height = 20;
    const double top = chart.key.empty() ? 4 : 28;
    const Box plot{176, top, full_width - 90,
                   top + (row_height * static_cast<double>(chart.rows.size()))};
    Canvas canvas(full_width, plot.bottom + x_axis_room);
    const Scale x = scale_of(chart).between(plot.left, plot.right);
    canvas.x_axis(plot, x, chart.axis);
    for (std::size_t entry = 0; entry < chart.key.size(); ++entry) {
        const double left = plot.left + (90 * static_cast<double>(entry));
        canvas.marker({left, 10}, entry, series_class(entry));
        canvas.text({left + 10, 10}, chart.key[entry], start);
    }
    double y = plot.top + (row_height / 2);
    for (const RowChart::Row& row : chart.rows) {
        canvas.text({plot.left - 10, y}, short_name(row.name), end);
        if (chart.key.empty()) {
            const Span& span = row.values.front();
            canvas.rectangle({plot.left, y - 6, x(span.value), y + 6}, "bar");
            canvas.path(std::to_array<Pixel>({{x(span.low), y - 4},
                                              {x(span.low), y + 4},
                                              {x(span.low), y},
                                              {x(span.high), y},
                                              {x(span.high), y - 4},
                                              {x(span.high), y + 4}}),
                        "whisker");
            canvas.text({full_width - 4, y}, chart.axis.format(span.value), end);
        } else {
            canvas.line({x(row.values.front().value), y}, {x(row.values.back().value), y},
                        "leader");
            for (std::size_t entry = 0; entry < row.values.size(); ++entry) {
                canvas.marker({x(row.values[entry].value), y}, entry, series_class(entry),
                              fmt::format("{} {}: {}", row.name, chart.key.at(entry),
                                          chart.axis.format(row.values[entry].value)));
            }
        }
        y += row_height;
    }
    return canvas.finish(caption);
}

std::string draw_chart(const ScatterChart& chart, std::string_view caption) {
    const Box plot{70, 32, full_width - label_room,
                   32 + std::max(220.0, line_height * static_cast<double>(chart.points.size()))};
    Canvas canvas(full_width, plot.bottom + x_axis_room);
    // Never so close a view that noise in the third digit looks like a difference.
    const double least_x =
        std::min(0.9, std::ranges::min(chart.points, {}, &ScatterChart::Point::x).x);
    const Scale x = Scale(least_x, 1, false, 6).between(plot.left, plot.right);
    const Scale y =
        Scale(0, std::ranges::max(chart.points, {}, &ScatterChart::Point::y).y, false, 6)
            .between(plot.bottom, plot.top);
    canvas.x_axis(plot, x, chart.x);
    canvas.y_axis(plot, y, chart.y);
    std::vector<std::pair<Pixel, std::string>> labels;
    for (const ScatterChart::Point& point : chart.points) {
        labels.emplace_back(Pixel{x(point.x), y(point.y)}, point.name);
    }
    canvas.side_labels(plot, labels);
    for (const auto& [pixel, name] : labels) {
        canvas.marker(pixel, 0, series_class(0), name);
    }
    return canvas.finish(caption);
}

std::string draw_chart(const ShareChart& chart, std::string_view /*caption*/) {
    std::string panels;
    for (const ShareChart::Panel& panel : chart.panels) {
        // Each on its own scale, since one starving lock would flatten all the others.
        const double most =
            std::ceil(std::max(2.0, panel.shares.empty() ? 0 : std::ranges::max(panel.shares)));
        const Box plot{56, 26, 218, 86};
        Canvas canvas(226, 98);
        const Scale y = Scale(0, most, false, 1).between(plot.bottom, plot.top);
        canvas.y_axis(plot, y, {.title = {}, .format = format_percent});
        canvas.text({plot.left, 9}, short_name(panel.name, 19), start, "strong");
        const double step = (plot.right - plot.left) /
                            static_cast<double>(std::max<std::size_t>(panel.shares.size(), 1));
        for (std::size_t thread = 0; thread < panel.shares.size(); ++thread) {
            const double left = plot.left + (step * static_cast<double>(thread));
            const bool has_room = step > 4;
            canvas.rectangle(
                {left, y(panel.shares[thread]), left + step - (has_room ? 1.5 : 0), plot.bottom},
                "bar",
                has_room
                    ? fmt::format("thread {}: {}", thread, format_percent(panel.shares[thread]))
                    : "");
        }
        canvas.line({plot.left, y(1)}, {plot.right, y(1)}, "edge");
        panels += canvas.finish(panel.name);
    }
    return panels;
}

std::string draw_chart(const HeatMap& map, std::string_view caption) {
    return heat_map_as_svg(map, caption);
}

} // namespace

std::string draw(const Figure& figure) {
    return std::visit([&](const auto& chart) { return draw_chart(chart, figure.caption); },
                      figure.chart);
}

} // namespace locklab
