#include "result/metrics.hpp"

#include "base/text/format.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {

std::string Metric::format(double figure) const {
    switch (unit) {
    case Unit::count:
        return figure < 1000 ? fmt::format("{:.0f}", figure) : format_scaled(figure);
    case Unit::share:
        return format_percent(figure);
    case Unit::nanoseconds:
        return format_time(figure);
    default:
        return format_scaled(figure);
    }
}

std::string Metric::at_its_best() const {
    return fmt::format("the {} {}", better == Better::lower ? "lowest" : "highest", noun);
}

const Metric* find_metric(std::string_view name) {
    const auto* found = std::ranges::find(metrics::all, name, &Metric::name);
    return found == metrics::all.end() ? nullptr : found;
}

} // namespace locklab
