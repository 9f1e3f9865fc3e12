#include "bench/harness/parameters.hpp"

#include "base/text/format.hpp"
#include "base/text/spelling.hpp"

#include <algorithm>
#include <iterator>
#include <stdexcept>

namespace locklab {
namespace {

const ParameterValue& declared(const Parameters& parameters, std::string_view name) {
    const ParameterValue* value = parameters.find(name);
    if (value == nullptr) {
        throw std::logic_error("undeclared workload parameter " + std::string(name));
    }
    return *value;
}

} // namespace

Parameter Parameter::time(std::string name, std::string default_text, std::string help) {
    constexpr Nanoseconds longest = std::chrono::milliseconds(100);
    return {.name = std::move(name),
            .kind = Kind::time,
            .default_text = std::move(default_text),
            .help = std::move(help),
            .most = longest.count()};
}

Parameter Parameter::count(std::string name, unsigned by_default, unsigned least, unsigned most,
                           std::string help) {
    Parameter parameter = number(std::move(name), by_default, least, most, std::move(help));
    parameter.kind = Kind::count;
    return parameter;
}

Parameter Parameter::percentage(std::string name, std::string default_text, std::string help) {
    return {.name = std::move(name),
            .kind = Kind::percentage,
            .default_text = std::move(default_text),
            .help = std::move(help)};
}

Parameter Parameter::number(std::string name, double by_default, double least, double most,
                            std::string help) {
    return {.name = std::move(name),
            .kind = Kind::number,
            .default_text = format_exact(by_default),
            .help = std::move(help),
            .least = least,
            .most = most};
}

Parameter Parameter::choice(std::string name, std::vector<std::string> choices, std::string help) {
    return {.name = std::move(name),
            .kind = Kind::choice,
            .default_text = choices.front(),
            .help = std::move(help),
            .choices = std::move(choices)};
}

Parameter Parameter::named_always() const {
    Parameter parameter = *this;
    parameter.always_named = true;
    return parameter;
}

Parameter Parameter::without_default() const {
    Parameter parameter = *this;
    parameter.default_text.clear();
    return parameter;
}

ParameterValue parse_parameter(const Parameter& parameter, std::string_view text) {
    ParameterValue value{.parameter = &parameter, .number = 0, .text = {}};
    switch (parameter.kind) {
    case Parameter::Kind::time:
        value.number = parse_time(text, {}, Nanoseconds(parameter.most)).count();
        value.text = format_exact_time(value.number);
        break;
    case Parameter::Kind::count:
        value.number = static_cast<double>(parse_count(text, static_cast<unsigned>(parameter.least),
                                                       static_cast<unsigned>(parameter.most)));
        value.text = format_exact(value.number);
        break;
    case Parameter::Kind::percentage:
        value.number = parse_percentage(text);
        value.text = format_exact(100 * value.number) + "%";
        break;
    case Parameter::Kind::number:
        value.number = parse_number(text, parameter.least, parameter.most);
        value.text = format_exact(value.number);
        break;
    case Parameter::Kind::rate:
        value.number = parse_rate(text, parameter.least, parameter.most);
        value.text = format_exact(value.number);
        break;
    case Parameter::Kind::choice:
        value.text = parameter.choices[choose(parameter.name, text, parameter.choices)];
        break;
    }
    return value;
}

const ParameterValue* Parameters::find(std::string_view name) const {
    const auto found = std::ranges::find_if(
        values, [name](const ParameterValue& value) { return value.parameter->name == name; });
    return found == values.end() ? nullptr : &*found;
}

double Parameters::number(std::string_view name) const {
    return declared(*this, name).number;
}

double Parameters::number_or(std::string_view name, double otherwise) const {
    const ParameterValue* value = find(name);
    return value == nullptr ? otherwise : value->number;
}

std::uint32_t Parameters::count(std::string_view name) const {
    return static_cast<std::uint32_t>(number(name));
}

Nanoseconds Parameters::time(std::string_view name) const {
    return Nanoseconds(number(name));
}

bool Parameters::is(std::string_view name, std::string_view choice) const {
    return declared(*this, name).text == choice;
}

std::vector<ParameterValue> Parameters::named() const {
    std::vector<ParameterValue> chosen;
    std::ranges::copy_if(values, std::back_inserter(chosen), [this](const ParameterValue& value) {
        // Dedicated writers take the place of a share of reads.
        const bool is_idle = value.parameter->name == "reads" && find("writers") != nullptr;
        return !is_idle &&
               (value.parameter->always_named || value.text != value.parameter->default_text);
    });
    return chosen;
}

} // namespace locklab
