#include "base/text/parse.hpp"

#include "base/error/error.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numeric>

namespace locklab {
namespace {

struct Quantity {
    double value;
    std::string unit;
};

std::optional<Quantity> split_quantity(std::string_view text) {
    text = trim(text);
    double value = 0;
    const char* end = std::to_address(text.end());
    const auto [rest, error] = std::from_chars(std::to_address(text.begin()), end, value);
    if (error != std::errc{} || !std::isfinite(value)) {
        return std::nullopt;
    }
    std::string_view unit = trim({rest, end});
    // Word processors put a no-break space between a number and its unit.
    for (const std::string_view space : {"\u00a0", "\u202f"}) {
        if (unit.starts_with(space)) {
            unit.remove_prefix(space.size());
        }
    }
    return Quantity{.value = value == 0 ? 0.0 : value, .unit = lower_case(unit)};
}

std::optional<double> nanoseconds_in(std::string_view unit) {
    constexpr auto units = std::to_array<std::pair<std::string_view, double>>(
        {{"ns nsec nsecs nanos nanosecond nanoseconds", 1},
         {"us \u00b5s \u03bcs usec usecs \u00b5sec micros microsecond microseconds", 1e3},
         {"ms msec msecs millis millisecond milliseconds", 1e6},
         {"s sec secs second seconds", 1e9},
         {"min mins minute minutes", 60e9},
         {"h hr hour hours", 3600e9}});
    for (const auto& [names, size] : units) {
        if (std::ranges::count(split(names, ' '), unit) != 0) {
            return size;
        }
    }
    return std::nullopt;
}

/// Delays can be 0, trials take milliseconds, and a program is watched for seconds.
const char* likely_unit(Nanoseconds least) {
    if (least >= std::chrono::milliseconds(10)) {
        return "s";
    }
    return least >= std::chrono::milliseconds(1) ? "ms" : "ns";
}

Error out_of_range(std::string_view text, const std::string& least, const std::string& most) {
    return bad_input(fmt::format("{} is out of range", in_quotes(text)),
                     fmt::format("give at least {} and at most {}", least, most));
}

} // namespace

std::optional<std::uint64_t> to_integer(std::string_view text) {
    text = trim(text);
    std::uint64_t value = 0;
    const char* end = std::to_address(text.end());
    const auto [rest, error] = std::from_chars(std::to_address(text.begin()), end, value);
    return error == std::errc{} && rest == end ? std::optional(value) : std::nullopt;
}

std::uint64_t parse_count(std::string_view text, std::uint64_t least, std::uint64_t most) {
    const auto value = to_integer(text);
    if (value && *value >= least && *value <= most) {
        return *value;
    }
    const std::string_view digits = text.substr(text.starts_with('-') ? 1 : 0);
    if (value ||
        (!digits.empty() && digits.find_first_not_of("0123456789") == std::string_view::npos)) {
        throw out_of_range(text, std::to_string(least), std::to_string(most));
    }
    throw bad_input(fmt::format("{} is not a whole number", in_quotes(text)),
                    fmt::format("give one from {} to {}", least, most));
}

double parse_number(std::string_view text, double least, double most) {
    const auto quantity = split_quantity(text);
    if (!quantity || !quantity->unit.empty()) {
        throw bad_input(fmt::format("{} is not a number", in_quotes(text)),
                        fmt::format("give one from {} to {}, such as 1.5", least, most));
    }
    if (quantity->value < least || quantity->value > most) {
        throw out_of_range(text, format_exact(least), format_exact(most));
    }
    return quantity->value;
}

double parse_rate(std::string_view text, double least, double most) {
    const auto quantity = split_quantity(text);
    std::string_view unit = quantity ? std::string_view(quantity->unit) : "";
    unit.remove_suffix(unit.ends_with("/s") ? 2 : 0);
    if (!quantity || (!unit.empty() && unit != "k" && unit != "m")) {
        throw bad_input(fmt::format("{} is not a rate", in_quotes(text)),
                        "give operations a second, as in 250000, 250k or 1.5M");
    }
    const double rate = quantity->value * (unit == "k" ? 1e3 : 1) * (unit == "m" ? 1e6 : 1);
    if (rate < least || rate > most) {
        throw out_of_range(text, format_exact(least), format_exact(most));
    }
    return rate;
}

Nanoseconds parse_time(std::string_view text, Nanoseconds least, Nanoseconds most) {
    const auto quantity = split_quantity(text);
    if (quantity && quantity->unit.empty() && quantity->value != 0) {
        throw bad_input(
            fmt::format("the time {} has no unit", in_quotes(text)),
            fmt::format("add ns, us, ms or s, as in {}{}", trim(text), likely_unit(least)));
    }
    const auto unit =
        quantity ? nanoseconds_in(quantity->unit.empty() ? "ns" : quantity->unit) : std::nullopt;
    if (!quantity || !unit) {
        throw bad_input(
            fmt::format("{} is not a time", in_quotes(text)),
            fmt::format("give a number and ns, us, ms, s or min, as in 5{}", likely_unit(least)));
    }
    // Rounded to picoseconds, so that 1.1us and 1100ns are the same case.
    const Nanoseconds time{std::round(quantity->value * *unit * 1e3) / 1e3};
    if (time < least || time > most) {
        throw out_of_range(text, format_exact_time(least.count()), format_exact_time(most.count()));
    }
    return time;
}

double parse_percentage(std::string_view text) {
    const auto quantity = split_quantity(text);
    if (quantity && quantity->unit.empty() && quantity->value > 0 && quantity->value <= 100) {
        const double meant = quantity->value < 1 ? 100 * quantity->value : quantity->value;
        throw bad_input(fmt::format("{} is not a percentage", in_quotes(text)),
                        fmt::format("give it with the % sign, as in {}%", format_exact(meant)));
    }
    if (!quantity || (quantity->unit != "%" && (!quantity->unit.empty() || quantity->value != 0))) {
        throw bad_input(fmt::format("{} is not a percentage", in_quotes(text)),
                        "give a number and the % sign, as in 5% or 90%");
    }
    if (quantity->value < 0 || quantity->value > 100) {
        throw out_of_range(text, "0%", "100%");
    }
    return quantity->value / 100;
}

bool is_unit(std::string_view word) {
    const std::string unit = lower_case(word);
    return unit == "%" || unit == "x" || nanoseconds_in(unit);
}

std::string with_range_dash(std::string text) {
    for (const std::string_view mark : {"...", "..", ":", "\u2013", "\u2014"}) {
        if (const std::size_t at = text.find(mark); at != std::string::npos) {
            return text.replace(at, mark.size(), "-");
        }
    }
    return text;
}

std::vector<unsigned> parse_range(std::string_view text, unsigned least, unsigned most) {
    const std::string range = with_range_dash(std::string(text));
    const std::size_t dash = range.find('-', 1);
    if (dash != std::string::npos && trim(range).size() == dash + 1) {
        throw bad_input(fmt::format("the range {} has no end", in_quotes(range)),
                        "give both ends, as in 1-8");
    }
    const std::uint64_t first = parse_count(range.substr(0, dash), least, most);
    const std::uint64_t last =
        dash == std::string_view::npos ? first : parse_count(range.substr(dash + 1), least, most);
    if (last < first) {
        throw bad_input(fmt::format("the range {} runs backwards", in_quotes(range)),
                        fmt::format("write {}-{}", last, first));
    }
    std::vector<unsigned> numbers(last - first + 1);
    std::iota(numbers.begin(), numbers.end(), static_cast<unsigned>(first));
    return numbers;
}

} // namespace locklab
