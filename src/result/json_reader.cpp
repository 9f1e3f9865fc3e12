#include "base/error/error.hpp"
#include "base/text/decode.hpp"
#include "base/text/strings.hpp"
#include "result/fields.hpp"
#include "result/json.hpp"
#include "result/names.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <limits>
#include <set>

namespace locklab {
namespace {

using Json = nlohmann::json;

constexpr std::string_view how_to_get_one = "results come from `locklab run -o FILE.json`";

/// A fault in a field. Its path grows as it passes up through the objects around it.
struct Fault : std::runtime_error {
    using std::runtime_error::runtime_error;
    std::string path;
};

void require(bool holds, const char* fault) {
    if (!holds) {
        throw Fault(fault);
    }
}

template <class T>
void decode(const Json& json, T& value);

template <class T>
void decode_at(const std::string& step, const Json& json, T& value) {
    try {
        decode(json, value);
    } catch (Fault& fault) {
        fault.path = "/" + step + fault.path;
        throw;
    }
}

/// Fields that this version does not know are left alone.
struct ObjectReader {
    const Json& object;

    template <class T>
    void operator()(const char* name, T& value) {
        static const Json absent(Json::value_t::discarded);
        const auto found = object.find(name);
        decode_at(name, found == object.end() ? absent : *found, value);
    }

    template <class T>
    void sparse(const char* name, T& value) {
        if (object.contains(name)) {
            (*this)(name, value);
        }
    }
};

template <class T>
void decode_scalar(const Json& json, T& value) {
    if constexpr (std::is_enum_v<T>) {
        const auto names = names_of(T{});
        const auto found =
            std::ranges::find(names, json.is_string() ? json.get<std::string>() : "");
        require(found != names.end(), "has a value that this version does not know");
        value = static_cast<T>(found - names.begin());
    } else if constexpr (std::is_same_v<T, bool>) {
        require(json.is_boolean(), "is not true or false");
        value = json.get<bool>();
    } else if constexpr (std::is_integral_v<T>) {
        require(json.is_number() && json >= 0 &&
                    json.get<double>() <=
                        std::min(0x1p63, static_cast<double>(std::numeric_limits<T>::max())) &&
                    json.get<double>() == std::trunc(json.get<double>()),
                "is not a count");
        value = json.get<T>();
    } else {
        // Nothing that locklab measures is negative, or anywhere near these limits.
        require(json.is_number() && (json == 0 || (json >= 1e-30 && json <= 1e30)),
                "is not a measurable number");
        value = json.get<double>();
    }
}

template <class T>
void decode(const Json& json, T& value) {
    require(!json.is_discarded(), "is missing");
    if constexpr (std::is_scalar_v<T>) {
        decode_scalar(json, value);
    } else if constexpr (std::is_same_v<T, std::string>) {
        require(json.is_string(), "is not a string");
        value = json.get<std::string>();
    } else if constexpr (std::is_same_v<T, ParameterResult>) {
        json.is_string() ? decode(json, value.template emplace<std::string>())
                         : decode(json, value.template emplace<double>());
    } else if constexpr (requires { value.has_value(); }) {
        decode(json, value.emplace());
    } else if constexpr (requires { typename T::mapped_type; }) {
        require(json.is_object(), "is not an object");
        for (auto item = json.begin(); item != json.end(); ++item) {
            decode_at(item.key(), *item, value[item.key()]);
        }
    } else if constexpr (requires { typename T::value_type; }) {
        require(json.is_array(), "is not an array");
        for (std::size_t index = 0; index < json.size(); ++index) {
            decode_at(std::to_string(index), json[index], value.emplace_back());
        }
    } else {
        require(json.is_object(), "is not an object");
        ObjectReader reader{json};
        fields(reader, value);
        if constexpr (std::is_same_v<T, Summary>) {
            require(!value.samples.empty(), "has no samples");
        }
    }
}

/// Before parsing, so that a file of brackets costs neither memory nor stack.
void check_depth(std::string_view text) {
    constexpr int deepest = 32;
    int depth = 0;
    bool in_string = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char letter = text[at];
        if (in_string) {
            at += letter == '\\' ? 1 : 0;
            in_string = letter != '"';
            continue;
        }
        in_string = letter == '"';
        depth += letter == '[' || letter == '{' ? 1 : (letter == ']' || letter == '}' ? -1 : 0);
        if (depth > deepest) {
            throw bad_input("it is nested far more deeply than any result",
                            std::string(how_to_get_one));
        }
    }
}

Json parse(const std::string& text) {
    if (!trim(text).starts_with('{') && !trim(text).starts_with('[')) {
        throw bad_input(trim(text).empty() ? "it is empty" : "it is not JSON",
                        std::string(how_to_get_one));
    }
    check_depth(text);
    try {
        return Json::parse(text);
    } catch (const Json::parse_error& error) {
        if (error.byte > text.size()) {
            throw bad_input("it is truncated: the JSON stops before its end",
                            "copy the file again, or repeat the run");
        }
        const auto line =
            1 + std::ranges::count(std::string_view(text).substr(0, error.byte - 1), '\n');
        throw bad_input(fmt::format("it is not valid JSON at line {}", line),
                        "undo any edit there, and keep the file in UTF-8 or UTF-16");
    } catch (const Json::exception&) {
        throw bad_input("it has a number that is out of range", std::string(how_to_get_one));
    }
}

void check_format(const Json& document) {
    if (!document.is_object() || document.value("format", Json()) != "locklab") {
        throw bad_input("it is JSON, but not a locklab result", std::string(how_to_get_one));
    }
    require(document.value("version", Json()).is_number() && document["version"] >= 1,
            "/version is not a version number");
    if (document["version"] > result_format_version) {
        throw bad_input(
            fmt::format("it has format version {}, and this locklab reads up to version {}",
                        document["version"].dump(), result_format_version),
            "read it with a newer locklab");
    }
}

/// What reports rely on, beyond the types.
void check_references(const Result& result) {
    std::set<std::string> ids;
    std::set<std::pair<std::string, std::string>> by_host;
    for (const CaseResult& one : result.cases) {
        require(by_host.emplace(one.host, one.id).second, "two cases have one id");
        require(one.status != Status::ok || !one.metrics.empty(),
                "a case is ok but has no metrics");
        ids.insert(one.id);
    }
    if (result.latency) {
        const std::vector<std::vector<double>>& rows = result.latency->matrix_ns;
        require(rows.size() == result.latency->matrix_cpus.size(),
                "the matrix lacks a row for each CPU");
        for (std::size_t row = 0; row < rows.size(); ++row) {
            require(rows[row].size() == row, "the matrix is not a triangle");
        }
    }
    for (const GroupResult& group : result.groups) {
        require(std::ranges::all_of(group.cases,
                                    [&](const std::string& id) { return ids.contains(id); }),
                "a group names a case that is not there");
    }
}

} // namespace

Result from_json(std::string_view bytes, const std::string& name) {
    try {
        const Json document = parse(decode_text(bytes));
        check_format(document);
        Result result;
        decode(document, result);
        check_references(result);
        return result;
    } catch (const Fault& fault) {
        throw bad_input(
            fmt::format("the result is damaged: {}",
                        trim(printable(fault.path.substr(0, 200)) + " " + fault.what())),
            "undo any edit, or repeat the run")
            .at(printable(name));
    } catch (const Error& error) {
        throw error.at(printable(name));
    }
}

} // namespace locklab
