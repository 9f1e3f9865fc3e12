/// Numbers, times and shares as users write them. Each throws Error with the cause and an example.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace locklab {

using Nanoseconds = std::chrono::duration<double, std::nano>;

/// Decimal digits and nothing else.
std::optional<std::uint64_t> to_integer(std::string_view text);

std::uint64_t parse_count(std::string_view text, std::uint64_t least, std::uint64_t most);

double parse_number(std::string_view text, double least, double most);

/// "200ns", "1.5 us", "2µs", "5 seconds". Only zero may go without a unit.
Nanoseconds parse_time(std::string_view text, Nanoseconds least, Nanoseconds most);

/// A number a second: "250000", "250k", "1.5M/s".
double parse_rate(std::string_view text, double least, double most);

/// "90%" is 0.9. Only zero may go without the sign: "1" could be 1% or all.
double parse_percentage(std::string_view text);

/// Whether it can follow a number: a unit of time, % or x.
bool is_unit(std::string_view word);

/// "1-4" for "1..4", "1:4" and a dash from a word processor.
std::string with_range_dash(std::string text);

/// "4" or "4-7", as the numbers in it.
std::vector<unsigned> parse_range(std::string_view text, unsigned least, unsigned most);

} // namespace locklab
