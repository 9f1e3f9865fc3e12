#include "bench/plan/settings.hpp"

#include "base/text/strings.hpp"
#include "bench/plan/list_items.hpp"

#include <algorithm>

namespace locklab {

void Settings::add(const std::string& key, std::string_view list, const std::string& origin) {
    const SettingValue whole{.text = std::string(list), .origin = origin};
    for (std::string& item :
         whole.parse([&](const std::string& text) { return items_of_list(key, text); })) {
        values_[key].push_back({.text = std::move(item), .origin = origin});
    }
}

void Settings::override_with(const Settings& other) {
    for (const auto& [key, values] : other.values_) {
        values_[key] = values;
    }
}

std::vector<SettingValue> Settings::list(const std::string& key,
                                         std::string_view by_default) const {
    if (const auto found = values_.find(key); found != values_.end()) {
        return found->second;
    }
    Settings defaults;
    if (!by_default.empty()) {
        defaults.add(key, by_default, "the default " + key);
    }
    return defaults.values_[key];
}

std::optional<SettingValue> Settings::single(const std::string& key) const {
    const std::vector<SettingValue> values = list(key);
    if (values.size() > 1) {
        throw bad_input("it takes one value, not a list",
                        "give one; a decimal has a point, as in 1.5")
            .at(values.back().origin);
    }
    return values.empty() ? std::nullopt : std::optional(values.front());
}

const std::vector<std::string>& run_wide_keys() {
    static const std::vector<std::string> keys{"events",    "sample", "seed",   "baseline",
                                               "threshold", "gate",   "rank-by"};
    return keys;
}

const std::vector<std::string>& experiment_keys() {
    static const std::vector<std::string> keys{"locks",   "workloads", "threads", "placement",
                                               "cpus",    "memory",    "rounds",  "duration",
                                               "timeout", "warmup",    "cohorts"};
    return keys;
}

std::string normalise_key(std::string_view typed) {
    std::string key = lower_case(trim(typed));
    std::ranges::replace(key, '_', '-');
    return key;
}

bool is_parameter_key(const std::string& key) {
    return std::ranges::count(run_wide_keys(), key) + std::ranges::count(experiment_keys(), key) ==
           0;
}

} // namespace locklab
