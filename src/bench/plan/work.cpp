#include "bench/plan/work.hpp"

#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "bench/catalog/lock_parameters.hpp"
#include "bench/harness/pacing.hpp"
#include "bench/plan/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace locklab {
namespace {

bool is_pacing(const std::string& key) {
    return std::ranges::count(pacing_parameters(), key, &Parameter::name) != 0;
}

void check_own_names(const WorkloadInfo& plugin) {
    for (const Parameter& parameter : plugin.parameters) {
        if (!is_parameter_key(parameter.name) || is_pacing(parameter.name) ||
            find_lock_parameter(parameter.name) != nullptr) {
            throw bad_input(
                fmt::format("the workload {} has a parameter '{}', which is one of locklab's own",
                            plugin.name, parameter.name),
                "rename it");
        }
    }
}

void check_combination(const Work& work, const Settings& settings) {
    const Pacing pacing = Pacing::of(work.parameters);
    const auto refuse = [&](const char* key, const char* cause, const char* hint) {
        throw bad_input(cause, hint).at(settings.list(key).front().origin);
    };
    if (settings.has("burst") && !pacing.is_open_loop()) {
        refuse("burst", "bursts are of arrivals, and there are none without a rate",
               "add one, as in --rate 100k");
    }
    if (pacing.sleep.count() > 0 && pacing.is_open_loop()) {
        refuse("sleep", "at a rate, arrivals say when a thread asks", "leave out one of the two");
    }
    if (work.parameters.find("writers") != nullptr && settings.has("reads")) {
        refuse("writers",
               "with dedicated writers the other threads only read, so `reads` would do nothing",
               "leave out one of the two");
    }
    if (work.parameters.find("read-hold") != nullptr && !settings.has("writers") &&
        !settings.has("reads")) {
        refuse("read-hold", "no operation reads", "add --reads or --writers");
    }
    const auto objection = work.workload->objection != nullptr
                               ? work.workload->objection(work.parameters)
                               : std::nullopt;
    if (objection) {
        throw bad_input(work.workload->name + ": " + *objection, "lower one of the two");
    }
}

bool takes(const WorkloadInfo& workload, const std::string& key) {
    return std::ranges::count(workload.parameters, key, &Parameter::name) != 0 || is_pacing(key);
}

Error unused_parameter(const std::string& key, std::span<const WorkloadInfo* const> chosen) {
    if (chosen.size() == 1 && chosen.front()->program) {
        std::vector<std::string> names;
        std::ranges::transform(chosen.front()->parameters, std::back_inserter(names),
                               &Parameter::name);
        return bad_input(fmt::format("the workload {} has no parameter {}", chosen.front()->name,
                                     in_quotes(key)),
                         "it has " + join_prose(names));
    }
    std::vector<std::string> takers;
    for (const WorkloadInfo& workload : all_workloads()) {
        if (takes(workload, key)) {
            takers.push_back(workload.name);
        }
    }
    if (takers.empty()) {
        return unknown_parameter(key);
    }
    return bad_input(fmt::format("no chosen workload has the parameter '{}'", key),
                     "leave it out, or choose the workload " + join_prose(takers, "or"));
}

} // namespace

std::vector<const WorkloadInfo*> choose_workloads(const Settings& settings) {
    std::vector<const WorkloadInfo*> chosen;
    const auto add = [&](const WorkloadInfo& workload) {
        if (std::ranges::count(chosen, &workload) == 0) {
            check_own_names(workload);
            chosen.push_back(&workload);
        }
    };
    for (const SettingValue& value : settings.list("workloads", "section")) {
        if (lower_case(value.text) == "all") {
            std::ranges::for_each(all_workloads(), add);
        } else {
            add(*value.parse([](const std::string& name) { return &find_workload(name); }));
        }
    }
    return chosen;
}

std::vector<std::string> parameter_keys() {
    std::vector<std::string> keys;
    std::ranges::transform(pacing_parameters(), std::back_inserter(keys), &Parameter::name);
    for (const WorkloadInfo& workload : all_workloads()) {
        std::ranges::transform(workload.parameters, std::back_inserter(keys), &Parameter::name);
    }
    for (const LockParameter& one : lock_parameters()) {
        keys.push_back(one.parameter.name);
    }
    return keys;
}

Error unknown_parameter(std::string_view typed) {
    return unknown_name("parameter", typed, parameter_keys(),
                        "`locklab list workloads` shows each one's parameters, and "
                        "docs/locks.md those of the locks");
}

std::vector<Work> sweep_parameter(std::span<const Work> sweep, const Parameter& parameter,
                                  const Settings& settings, std::size_t limit) {
    const std::vector<SettingValue> values = settings.list(parameter.name, parameter.default_text);
    if (values.empty()) {
        return {sweep.begin(), sweep.end()};
    }
    if (sweep.size() * values.size() > limit) {
        throw too_many_cases(limit);
    }
    std::vector<Work> extended;
    for (const Work& work : sweep) {
        for (const SettingValue& value : values) {
            extended.emplace_back(work).parameters.values.push_back(
                value.parse([&](const auto& text) { return parse_parameter(parameter, text); }));
        }
    }
    return extended;
}

std::vector<Work> sweep_work(const Settings& settings, std::size_t limit) {
    std::vector<Work> sweep;
    for (const WorkloadInfo* workload : choose_workloads(settings)) {
        std::vector<Work> combinations{Work{.workload = workload, .parameters = {}}};
        for (const Parameter& parameter : workload->parameters) {
            combinations = sweep_parameter(combinations, parameter, settings, limit);
        }
        for (const Parameter& parameter : pacing_parameters()) {
            combinations = sweep_parameter(combinations, parameter, settings, limit);
        }
        for (Work& work : combinations) {
            check_combination(work, settings);
            sweep.push_back(std::move(work));
        }
    }
    return sweep;
}

void check_parameters_are_used(std::span<const Settings> experiments) {
    // A flag reaches every experiment, and only one of them need use it. So values are told apart
    // by their origin: a flag has the same one everywhere, and an experiment's key has its own.
    std::map<std::string, std::string> key_by_origin;
    std::set<std::string> used_origins;
    for (const Settings& settings : experiments) {
        const std::vector<const WorkloadInfo*> workloads = choose_workloads(settings);
        for (const auto& setting : settings.all()) {
            const std::string& key = setting.first;
            if (!is_parameter_key(key) || find_lock_parameter(key) != nullptr) {
                continue;
            }
            const std::string& origin = setting.second.front().origin;
            key_by_origin[origin] = key;
            if (std::ranges::any_of(workloads,
                                    [&](const auto* workload) { return takes(*workload, key); })) {
                used_origins.insert(origin);
            }
        }
    }
    for (const auto& [origin, key] : key_by_origin) {
        if (!used_origins.contains(origin)) {
            throw unused_parameter(key, choose_workloads(experiments.front())).at(origin);
        }
    }
}

Error name_clash(const std::string& name) {
    return bad_input("two different locks are both called " + in_quotes(name),
                     "give them labels, as in --locks old=./a.so,new=./b.so");
}

std::vector<LockChoice> choose_locks(const Settings& settings, std::string_view by_default) {
    std::vector<LockChoice> chosen;
    for (const SettingValue& value : settings.list("locks", by_default)) {
        for (const LockChoice& choice : value.parse(find_locks)) {
            const auto same = std::ranges::find_if(chosen, [&](const LockChoice& other) {
                return other.lock->name == choice.lock->name;
            });
            if (same == chosen.end()) {
                chosen.push_back(choice);
            } else if (same->lock->origin != choice.lock->origin) {
                throw name_clash(choice.lock->name).at(value.origin);
            } else {
                same->by_name = same->by_name || choice.by_name;
            }
        }
    }
    return chosen;
}

std::optional<std::string> why_not_paired(const LockChoice& choice, const WorkloadInfo& workload,
                                          const Parameters& parameters) {
    const LockEntry& lock = *choice.lock;
    if (!lock.unavailable.empty()) {
        if (choice.by_name) {
            throw unable(fmt::format("{} is unavailable: {}", lock.name, lock.unavailable),
                         "`locklab list locks` shows which locks can run here");
        }
        return lock.unavailable;
    }
    if (lock.type.calls.delegate != nullptr && workload.holds_two_locks != nullptr &&
        workload.holds_two_locks(parameters)) {
        return "it runs a section under one lock, and this work holds two at once";
    }
    if (lock.program_for(workload) != nullptr) {
        return std::nullopt;
    }
    std::vector<std::string> paired;
    for (const auto& [name, program] : lock.programs) {
        paired.push_back(name);
    }
    if (lock.role != LockRole::unprotected) {
        return fmt::format("it is not a lock, and runs only the workload {}", join_prose(paired));
    }
    std::string danger = fmt::format("without a lock, {} could crash or hang", workload.name);
    if (choice.by_name) {
        throw bad_input(fmt::format("'{}' is refused: {}", lock.name, danger),
                        "use it with " + join_prose(paired, "or"));
    }
    return danger;
}

} // namespace locklab
