/// The pieces that SVG charts are made of. Looks come from the classes that html.cpp styles.
#pragma once

#include "report/charts/chart.hpp"

#include <span>
#include <string>
#include <vector>

namespace locklab {

/// Generous for the 12-pixel font, whichever sans-serif the reader has.
inline constexpr double letter_width = 7.4;
inline constexpr double line_height = 16;
/// What an x axis needs below its plot: a line of labels, a title and a margin.
inline constexpr double x_axis_room = (2 * line_height) + 12;

/// Maps values to pixels, over a range that starts and ends at round numbers.
class Scale {
public:
    /// Covers `least` to `most` with about `steps` ticks.
    Scale(double least, double most, bool logarithmic, unsigned steps);

    /// Exactly from the first of `ticks` to the last, by ratio.
    static Scale doubling(std::vector<double> ticks);

    Scale& between(double from_pixel, double to_pixel);
    [[nodiscard]] double operator()(double value) const;
    [[nodiscard]] const std::vector<double>& ticks() const { return ticks_; }

private:
    Scale() = default;

    std::vector<double> ticks_;
    bool logarithmic_ = false;
    double from_ = 0;
    double to_ = 1;
};

struct Box {
    double left;
    double top;
    double right;
    double bottom;
};

struct Pixel {
    double x;
    double y;
};

class Canvas {
public:
    enum class Anchor { start, middle, end };

    Canvas(double width, double height) : width_(width), height_(height) {}

    /// `at.y` is the middle of the text.
    void text(Pixel at, std::string_view words, Anchor anchor, std::string_view classes = "");
    void path(std::span<const Pixel> points, std::string_view classes);
    void line(Pixel from, Pixel to, std::string_view classes);
    void rectangle(const Box& box, std::string_view classes, std::string_view tooltip = "");
    /// One of eight shapes, so that series differ without their colours.
    void marker(Pixel at, std::size_t shape, std::string_view classes,
                std::string_view tooltip = "");

    /// Grid lines and labels. Labels that would run into each other are left out.
    void x_axis(const Box& plot, const Scale& scale, const Axis& axis);
    void y_axis(const Box& plot, const Scale& scale, const Axis& axis);

    /// Names down the right of `plot`, as near their points as they can be, each with a leader.
    void side_labels(const Box& plot, std::vector<std::pair<Pixel, std::string>> labels);

    [[nodiscard]] std::string finish(std::string_view description) const;

private:
    double width_;
    double height_;
    std::string body_;
};

/// A name cut to fit a chart. The tables have it whole.
std::string short_name(std::string_view name, std::size_t most_letters = 22);

} // namespace locklab
