/// What the user asked for, still as text. Flags and scenario files both arrive in this form.
#pragma once

#include "base/error/error.hpp"

#include <map>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace locklab {

struct SettingValue {
    std::string text;
    /// For error messages: "--threads", or "locks.toml:3: threads".
    std::string origin;

    /// Runs `parser` on the text. If it throws, the error says where the text came from.
    template <class Parser>
    auto parse(Parser parser) const { // NOLINT(modernize-use-nodiscard): may return void
        try {
            return parser(text);
        } catch (const Error& error) {
            throw error.at(origin);
        }
    }
};

/// Keys are the flags' long names. A workload's parameters are keys too, under their own names.
class Settings {
public:
    /// Appends each item of a comma list.
    void add(const std::string& key, std::string_view list, const std::string& origin);

    /// Replaces every key that `other` has.
    void override_with(const Settings& other);

    [[nodiscard]] bool has(const std::string& key) const { return values_.contains(key); }

    /// The key's values, or those of `by_default` if it has none.
    [[nodiscard]] std::vector<SettingValue> list(const std::string& key,
                                                 std::string_view by_default = {}) const;

    /// For a key that cannot be swept. Throws if it has several values.
    [[nodiscard]] std::optional<SettingValue> single(const std::string& key) const;

    template <class Parser>
    [[nodiscard]] auto parse_single(const std::string& key, Parser parser) const {
        const std::optional<SettingValue> value = single(key);
        return value ? std::optional(value->parse(parser)) : std::nullopt;
    }

    [[nodiscard]] const std::map<std::string, std::vector<SettingValue>>& all() const {
        return values_;
    }

private:
    std::map<std::string, std::vector<SettingValue>> values_;
};

/// Keys that apply to a whole run, and cannot differ between its experiments.
const std::vector<std::string>& run_wide_keys();

/// Keys that each experiment may set, besides the workloads' parameters.
const std::vector<std::string>& experiment_keys();

/// A key as typed, in the spelling that Settings uses: "Hold_Skew" is "hold-skew".
std::string normalise_key(std::string_view typed);

/// Whether `key` is in neither list, and so must be a workload's parameter.
bool is_parameter_key(const std::string& key);

} // namespace locklab
