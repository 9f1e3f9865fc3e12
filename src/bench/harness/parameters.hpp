/// A workload's parameters: what it declares, and the values one case has.
#pragma once

#include "base/text/parse.hpp"

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace locklab {

struct Parameter {
    enum class Kind { time, count, percentage, number, choice, rate };

    std::string name;
    Kind kind = Kind::count;
    /// Empty for one that a case has only if it is set.
    std::string default_text{};
    std::string help{};
    double least = 0;
    double most = 0;
    std::vector<std::string> choices{};
    /// Part of a case's id and title even at its default. A parameter added to an existing
    /// workload must not be, or stored results would no longer match by id.
    bool always_named = false;

    static Parameter time(std::string name, std::string default_text, std::string help);
    static Parameter count(std::string name, unsigned by_default, unsigned least, unsigned most,
                           std::string help);
    static Parameter percentage(std::string name, std::string default_text, std::string help);
    static Parameter number(std::string name, double by_default, double least, double most,
                            std::string help);
    /// The first choice is the default.
    static Parameter choice(std::string name, std::vector<std::string> choices, std::string help);

    [[nodiscard]] Parameter named_always() const;
    [[nodiscard]] Parameter without_default() const;
};

struct ParameterValue {
    const Parameter* parameter = nullptr;
    /// Nanoseconds for a time, 0 to 1 for a percentage.
    double number = 0;
    /// One spelling for each value, which parses back to it.
    std::string text;
};

ParameterValue parse_parameter(const Parameter& parameter, std::string_view text);

/// Asking for a name that the workload did not declare is a programming error.
struct Parameters {
    std::vector<ParameterValue> values;

    [[nodiscard]] const ParameterValue* find(std::string_view name) const;
    [[nodiscard]] double number(std::string_view name) const;
    /// For one that may be absent.
    [[nodiscard]] double number_or(std::string_view name, double otherwise) const;
    [[nodiscard]] std::uint32_t count(std::string_view name) const;
    [[nodiscard]] Nanoseconds time(std::string_view name) const;
    [[nodiscard]] bool is(std::string_view name, std::string_view choice) const;

    /// The values that tell this case from others: those always named, and those changed.
    [[nodiscard]] std::vector<ParameterValue> named() const;
};

} // namespace locklab
