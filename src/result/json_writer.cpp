#include "base/text/strings.hpp"
#include "result/fields.hpp"
#include "result/json.hpp"
#include "result/names.hpp"

#include <nlohmann/json.hpp>

#include <cmath>

namespace locklab {
namespace {

using Json = nlohmann::ordered_json;

template <class T>
Json encode(const T& value);

struct ObjectWriter {
    Json& object;

    template <class T>
    void operator()(const char* name, const T& value) {
        object[name] = encode(value);
    }

    template <class T>
    void sparse(const char* name, const std::optional<T>& value) {
        if (value) {
            (*this)(name, *value);
        }
    }

    template <class T>
    void sparse(const char* name, const T& value) {
        if (!value.empty()) {
            (*this)(name, value);
        }
    }
};

/// Whole numbers go without ".0", so that a count reads as an integer in every language.
Json encode_number(double value) {
    const bool whole = value == std::trunc(value) && std::abs(value) < 0x1p53;
    return whole ? Json(static_cast<std::int64_t>(value)) : Json(value);
}

template <class T>
Json encode(const T& value) {
    if constexpr (std::is_enum_v<T>) {
        return name_of(value);
    } else if constexpr (std::is_same_v<T, double>) {
        return encode_number(value);
    } else if constexpr (std::is_integral_v<T> || std::is_same_v<T, std::string>) {
        return value;
    } else if constexpr (std::is_same_v<T, ParameterResult>) {
        return std::visit([](const auto& held) { return encode(held); }, value);
    } else if constexpr (requires { typename T::mapped_type; }) {
        Json object = Json::object();
        for (const auto& [key, item] : value) {
            object[key] = encode(item);
        }
        return object;
    } else if constexpr (requires { typename T::value_type; }) {
        Json array = Json::array();
        for (const auto& item : value) {
            array.push_back(encode(item));
        }
        return array;
    } else {
        Json object = Json::object();
        ObjectWriter writer{object};
        fields(writer, value);
        return object;
    }
}

/// As dump(2), but with each list of numbers on one line: samples are most of a result.
void print(const Json& value, std::size_t depth, std::string& text) {
    if (!value.is_structured() || value.empty() ||
        (value.is_array() && value.front().is_number())) {
        text += value.dump(-1, ' ', false, Json::error_handler_t::replace);
        return;
    }
    text += value.is_array() ? '[' : '{';
    for (auto item = value.begin(); item != value.end(); ++item) {
        text += item == value.begin() ? "\n" : ",\n";
        text.append(2 * (depth + 1), ' ');
        if (value.is_object()) {
            print(item.key(), depth, text);
            text += ": ";
        }
        print(*item, depth + 1, text);
    }
    text += '\n';
    text.append(2 * depth, ' ');
    text += value.is_array() ? ']' : '}';
}

} // namespace

std::string json_string(std::string_view text) {
    return Json(printable(text)).dump();
}

std::string to_json(const Result& result) {
    Json document{{"format", "locklab"}, {"version", result_format_version}};
    ObjectWriter writer{document};
    fields(writer, result);
    std::string text;
    print(document, 0, text);
    return text + '\n';
}

} // namespace locklab
