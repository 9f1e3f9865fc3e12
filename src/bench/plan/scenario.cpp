#include "bench/plan/scenario.hpp"

#include "base/os/files.hpp"
#include "base/text/decode.hpp"
#include "base/text/format.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "bench/catalog/catalog.hpp"
#include "bench/plan/mended_line.hpp"
#include "bench/plan/work.hpp"
#if LOCKLAB_HAS_TOML
#include "bench/plan/toml.hpp"
#endif

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

namespace locklab {
namespace {

constexpr std::size_t largest_file = 1U << 20U;

#if LOCKLAB_HAS_TOML
bool contains(const std::vector<std::string>& words, const std::string& word) {
    return std::ranges::find(words, word) != words.end();
}

class Reader {
public:
    explicit Reader(const std::string& name)
        : name_(printable(name)), folder_(std::filesystem::path(name).parent_path()) {
        known_ = parameter_keys();
        std::ranges::copy(experiment_keys(), std::back_inserter(known_));
        std::ranges::copy(run_wide_keys(), std::back_inserter(known_));
        known_.insert(known_.end(), {"set", "name", "description", "experiment"});
    }

    Scenario read(const std::string& text) {
        const toml::table document = parse(text);
        Scenario scenario{.name = name_, .description = {}, .experiments = {}};
        has_own_workload_ = names_own_workload(document);
        const Settings defaults = read_table(document, true);
        for (const auto& [key, node] : document) {
            if (key_of(key) == "description") {
                scenario.description = node.value_or(std::string());
            } else if (key_of(key) == "experiment") {
                for (const toml::table* table : experiments_in(node)) {
                    scenario.experiments.emplace_back(defaults).override_with(
                        read_table(*table, false));
                }
            }
        }
        if (scenario.experiments.empty() && defaults.all().empty()) {
            throw bad_input("the file sets nothing", R"(add keys such as locks = ["mcs", "futex"])")
                .at(name_);
        }
        scenario.experiments.resize(std::max<std::size_t>(scenario.experiments.size(), 1),
                                    defaults);
        return scenario;
    }

private:
    [[nodiscard]] std::string at_line(std::size_t line) const {
        return fmt::format("{}:{}", name_, line);
    }
    [[nodiscard]] std::string at(const toml::node& node) const {
        return at_line(node.source().begin.line);
    }

    static std::string key_of(const toml::key& typed) {
        const std::string key = normalise_key(typed.str());
        return key == "experiments" ? "experiment" : key;
    }

    [[nodiscard]] toml::table parse(const std::string& text) const {
        // The parser limits nested values itself, but would follow a dotted key to any depth.
        constexpr std::ptrdiff_t most_dots = 1000;
        const std::vector<std::string> lines = split(text, '\n');
        for (std::size_t line = 0; line < lines.size(); ++line) {
            if (std::ranges::count(lines[line], '.') > most_dots) {
                throw bad_input("the line is nested far too deeply",
                                "a scenario has keys, lists and [[experiment]] tables")
                    .at(at_line(line + 1));
            }
        }
        try {
            return toml::parse(text);
        } catch (const toml::parse_error& error) {
            // The parser's own words, on dates or booleans, would only puzzle here.
            const std::size_t line =
                std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
            std::optional<std::string> mended;
            try {
                mended = mended_line(lines[line - 1]);
            } catch (const Error& unclear) {
                throw unclear.at(at_line(line));
            }
            if (mended) {
                throw bad_input("not valid TOML: " + in_quotes(lines[line - 1]), "write " + *mended)
                    .at(at_line(line));
            }
            throw bad_input("not valid TOML: " + std::string(error.description()),
                            "each line is key = value or [[experiment]], in UTF-8; words and times "
                            "need straight quotes, as in hold = \"200ns\"")
                .at(at_line(error.source().begin.line));
        }
    }

    [[nodiscard]] std::vector<const toml::table*> experiments_in(const toml::node& node) const {
        constexpr std::size_t most_experiments = 1000;
        if (node.is_table()) {
            return {node.as_table()};
        }
        if (!node.is_array_of_tables() || node.as_array()->size() > most_experiments) {
            throw bad_input(fmt::format("experiment must be 1 to {} tables", most_experiments),
                            "start each with a line [[experiment]]")
                .at(at(node));
        }
        std::vector<const toml::table*> tables;
        for (const toml::node& item : *node.as_array()) {
            tables.push_back(item.as_table());
        }
        return tables;
    }

    [[nodiscard]] bool names_own_workload(const toml::table& table) const {
        const auto is_path = [](const toml::node* item) {
            return parse_lock_request(item->value_or(std::string())).is_path;
        };
        for (const auto& [typed, node] : table) {
            if ((key_of(typed) == "workloads" && std::ranges::any_of(items_of(node), is_path)) ||
                (key_of(typed) == "experiment" &&
                 std::ranges::any_of(experiments_in(node), [&](const toml::table* one) {
                     return names_own_workload(*one);
                 }))) {
                return true;
            }
        }
        return false;
    }

    [[nodiscard]] Settings read_table(const toml::table& table, bool is_top_level) const {
        Settings settings;
        for (const auto& [typed, node] : table) {
            const std::string key = key_of(typed);
            const std::string origin = at_line(typed.source().begin.line);
            if (contains({"format", "output", "dry-run", "topology"}, key)) {
                throw bad_input(fmt::format("'{}' is not part of a scenario", key),
                                fmt::format("give --{} on the command line", key))
                    .at(origin);
            }
            // A plugin's parameters are known only once it is loaded, and are checked then.
            if (!contains(known_, key) && !has_own_workload_) {
                throw unknown_name("key", typed.str(), known_,
                                   "keys are the flags of `locklab run`, and workloads' parameters")
                    .at(origin);
            }
            if (!is_top_level && (contains(run_wide_keys(), key) || key == "experiment")) {
                throw bad_input(fmt::format("'{}' applies to the whole run", key),
                                "move it above the first [[experiment]]")
                    .at(origin);
            }
            if (key == "set") {
                read_parameters(node, settings);
            } else if (!contains({"name", "description", "experiment"}, key)) {
                add(settings, key, node);
            }
        }
        return settings;
    }

    /// A table of parameters, or "KEY=VALUE" strings as --set takes them.
    void read_parameters(const toml::node& node, Settings& settings) const {
        const auto checked = [&](std::string_view typed, const toml::node& where) {
            if (!contains(parameter_keys(), normalise_key(typed)) && !has_own_workload_) {
                throw unknown_parameter(typed).at(at(where));
            }
            return normalise_key(typed);
        };
        if (const toml::table* table = node.as_table()) {
            for (const auto& [typed, value] : *table) {
                add(settings, checked(typed.str(), value), value);
            }
            return;
        }
        for (const toml::node* item : items_of(node)) {
            const std::string assignment = text_of(*item);
            const std::size_t equals = std::min(assignment.find('='), assignment.size());
            const std::string key = checked(assignment.substr(0, equals), *item);
            settings.add(key, assignment.substr(std::min(equals + 1, assignment.size())),
                         at(*item) + ": " + key);
        }
    }

    void add(Settings& settings, const std::string& key, const toml::node& node) const {
        if (settings.has(key)) {
            throw bad_input(fmt::format("'{}' is set twice", key),
                            "keep one, with a list if you want several values")
                .at(at(node));
        }
        for (const toml::node* item : items_of(node)) {
            const std::string text = text_of(*item);
            settings.add(
                key, key == "locks" || key == "workloads" ? with_plugins_in(folder_, text) : text,
                at(*item) + ": " + key);
        }
    }

    [[nodiscard]] std::vector<const toml::node*> items_of(const toml::node& node) const {
        if (!node.is_array()) {
            return {&node};
        }
        std::vector<const toml::node*> items;
        for (const toml::node& item : *node.as_array()) {
            items.push_back(&item);
        }
        if (items.empty()) {
            throw bad_input("the list is empty", "give a value, or remove the key").at(at(node));
        }
        return items;
    }

    [[nodiscard]] std::string text_of(const toml::node& node) const {
        if (const auto* text = node.as_string()) {
            return text->get();
        }
        if (const auto* whole = node.as_integer()) {
            return std::to_string(whole->get());
        }
        if (const auto* number = node.as_floating_point()) {
            return format_exact(number->get());
        }
        if (const auto* truth = node.as_boolean()) {
            return truth->get() ? "on" : "off";
        }
        throw bad_input("the value is nested too deeply, or is a date",
                        "give a string, a number, or a flat list of them")
            .at(at(node));
    }

    /// A plugin's path in a file is relative to that file, wherever locklab is started.
    static std::string with_plugins_in(const std::filesystem::path& folder,
                                       const std::string& list) {
        std::vector<std::string> items = split(list, ',');
        for (std::string& item : items) {
            if (const LockRequest request = parse_lock_request(item); request.is_path) {
                item = (request.label ? *request.label + "=" : "") +
                       (folder / request.target).string();
            }
        }
        return join(items, ",");
    }

    std::string name_;
    std::filesystem::path folder_;
    std::vector<std::string> known_;
    bool has_own_workload_ = false;
};

Scenario read_toml(const std::string& text, const std::string& name) {
    return Reader(name).read(text);
}
#else
Scenario read_toml(const std::string& /*text*/, const std::string& /*name*/) {
    throw unable("this locklab was built without toml++, and so cannot read scenarios",
                 "give the settings as flags, or use the portable tarball, or install "
                 "libtomlplusplus-dev and build again");
}
#endif

} // namespace

Scenario parse_scenario(std::string_view bytes, const std::string& name) {
    std::string text;
    try {
        text = latin1_unless_utf8(decode_text(bytes));
    } catch (const Error& error) {
        throw error.at(printable(name));
    }
    // Text pasted from a web page has no-break spaces, which TOML does not count as blanks.
    constexpr std::string_view no_break_space = "\u00a0";
    std::string plain;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const bool is_no_break = text.compare(at, no_break_space.size(), no_break_space) == 0;
        plain += is_no_break ? ' ' : text[at];
        at += is_no_break ? no_break_space.size() - 1 : 0;
    }
    return read_toml(plain, name);
}

bool can_read_scenarios() {
    return LOCKLAB_HAS_TOML != 0;
}

std::vector<Scenario> shipped_scenarios() {
    const std::vector<std::pair<std::string, std::string_view>> files{
#include <scenarios.inc>
    };
    std::vector<Scenario> scenarios;
    scenarios.reserve(files.size());
    for (const auto& [name, text] : files) {
        scenarios.push_back(parse_scenario(text, name));
    }
    return scenarios;
}

Scenario load_scenario(const std::string& name_or_path) {
    std::vector<std::string> names;
    for (Scenario& scenario : shipped_scenarios()) {
        if (scenario.name == lower_case(name_or_path)) {
            return std::move(scenario);
        }
        names.push_back(scenario.name);
    }
    std::error_code ignored;
    if (name_or_path.find_first_of("/.") == std::string::npos &&
        !std::filesystem::exists(name_or_path, ignored)) {
        throw unknown_name("scenario", name_or_path, names,
                           "give a TOML file, or one of " + join_prose(names, "or"));
    }
    return parse_scenario(read_user_file(name_or_path, largest_file), name_or_path);
}

} // namespace locklab
