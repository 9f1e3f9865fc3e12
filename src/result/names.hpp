/// The words that stand for a result's enumerations, in JSON and in reports.
#pragma once

#include "result/result.hpp"

#include <array>
#include <string_view>

namespace locklab {

// In the order of the enumerators.

constexpr auto names_of(Status /*tag*/) {
    return std::to_array<std::string_view>(
        {"ok", "planned", "skipped", "violation", "hung", "crashed"});
}

constexpr auto names_of(Source /*tag*/) {
    return std::to_array<std::string_view>({"measured", "modelled"});
}

constexpr auto names_of(CounterStatus /*tag*/) {
    return std::to_array<std::string_view>({"counted", "unavailable"});
}

constexpr auto names_of(Standing /*tag*/) {
    return std::to_array<std::string_view>({"best", "tie", "slower", "unranked"});
}

constexpr auto names_of(Kind /*tag*/) {
    return std::to_array<std::string_view>({"run", "list", "topology", "doctor", "compare", "fleet",
                                            "latency", "litmus", "model", "lecture", "profile"});
}

constexpr auto names_of(ClaimVerdict /*tag*/) {
    return std::to_array<std::string_view>(
        {"holds", "does-not-hold", "inconclusive", "not-measurable"});
}

constexpr auto names_of(Verdict /*tag*/) {
    return std::to_array<std::string_view>({"regressed", "improved", "unchanged", "inconclusive"});
}

constexpr auto names_of(SamplingStatus /*tag*/) {
    return std::to_array<std::string_view>({"sampled", "unavailable"});
}

constexpr auto names_of(FindingStatus /*tag*/) {
    return std::to_array<std::string_view>({"ok", "warning", "unknown"});
}

template <class Enum>
std::string name_of(Enum value) {
    return std::string(names_of(value).at(static_cast<std::size_t>(value)));
}

} // namespace locklab
