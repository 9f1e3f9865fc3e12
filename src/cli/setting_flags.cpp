#include "cli/setting_flags.hpp"

#include "base/text/strings.hpp"

namespace locklab {
namespace {

/// "zipf=0,1,layout=same-line" has two.
std::vector<std::string> assignments_in(const std::string& text) {
    std::vector<std::string> assignments;
    for (const std::string& item : split(text, ',')) {
        if (assignments.empty() || item.find('=') != std::string::npos) {
            assignments.push_back(item);
        } else {
            assignments.back() += "," + item;
        }
    }
    return assignments;
}

void add_parameter(Settings& settings, const std::string& assignment) {
    const std::size_t equals = assignment.find('=');
    const std::string key = normalise_key(assignment.substr(0, equals));
    if (equals == std::string::npos || key.empty()) {
        throw bad_input(in_quotes(assignment) + " is not KEY=VALUE", "as in --set zipf=1.2")
            .at("--set");
    }
    if (!is_parameter_key(key)) {
        throw bad_input(key + " is not a workload's parameter", "use --" + key).at("--set");
    }
    settings.add(key, assignment.substr(equals + 1), "--set " + printable(key));
}

} // namespace

std::vector<Flag> all_setting_flags() {
    return {
        {"locks", "LIST", "names, families, `all`, a plugin's path, or LABEL=PATH", 'l'},
        {"workloads", "LIST",
         "names from `locklab list workloads`, or a plugin's path; default: section", 'w'},
        {"threads", "LIST", "1,2,8 or 1-8 or max or 2x; default: up to each edge of the machine",
         't'},
        {"placement", "LIST", "compact (default), scatter, smt or none", 'p'},
        {"cpus", "LIST", "the CPUs to use, in this order: 0,2,8-11"},
        {"memory", "LIST", "where lock and data live: local (default), interleave or node:N"},
        {"cohorts", "LIST", "what NUMA-aware locks group threads by: node (default) or l3"},
        {"hold", "LIST", "work inside the lock: 0, 200ns, 1.5us"},
        {"think", "LIST", "work outside the lock"},
        {"lines", "LIST", "shared cache lines written inside the lock"},
        {"stripes", "LIST", "number of locks"},
        {"reads", "LIST", "share of operations that only read: 90%"},
        {"writers", "LIST", "this many threads only write, and the rest only read"},
        {"rate", "LIST", "open loop: operations a second in all, arriving at random: 50k, 1M"},
        {"burst", "LIST", "with --rate: this many arrive together"},
        {"sleep", "LIST", "sleep after each operation"},
        {"hold-sleep", "LIST", "sleep inside the lock"},
        {"rank-by", "METRIC", "throughput (default), p99 (default with --rate), fairness or cpu"},
        {"events", "LIST", "perf events to count; see `locklab list events`", 'e'},
        {"sample", "EVENT", "show where an event falls: cache-misses, or cpu-clock without a PMU"},
        {"rounds", "N",
         "trials of each case; default: 15, or with --threshold as many as settle it"},
        {"duration", "TIME", "length of a trial; default: 10ms, more where a case needs it"},
        {"warmup", "TIME", "untimed running before each trial's window; default: a tenth of it"},
        {"seed", "N", "for the order of trials and random choices; default: 1"},
        {"timeout", "TIME", "a trial is hung after this long without progress; default: 5s"},
        {"baseline", "LOCK", "show each lock's ratio to this one, round by round"},
        {"threshold", "PERCENT", "with --baseline: exit 1 if a lock is worse by more than this"},
        {"gate", "LIST", "what to compare besides throughput: fairness, tail-wait, an event"},
    };
}

std::vector<Flag> setting_flags(const std::map<std::string, std::string>& help_by_name) {
    std::vector<Flag> chosen;
    for (Flag& flag : all_setting_flags()) {
        if (const auto help = help_by_name.find(flag.name); help != help_by_name.end()) {
            flag.help = help->second.empty() ? flag.help : help->second;
            chosen.push_back(std::move(flag));
        }
    }
    return chosen;
}

Settings settings_from(const Invocation& invocation) {
    Settings settings;
    for (const Flag& flag : all_setting_flags()) {
        for (const std::string& list : invocation.all(flag.name)) {
            settings.add(flag.name, list, "--" + flag.name);
        }
    }
    for (const std::string& assignment : invocation.all("set")) {
        for (const std::string& one : assignments_in(assignment)) {
            add_parameter(settings, one);
        }
    }
    return settings;
}

Nanoseconds parse_program_time(const std::string& text) {
    return parse_time(text, std::chrono::milliseconds(10), std::chrono::days(30));
}

} // namespace locklab
