#include "bench/plan/listing.hpp"
#include "cli/command.hpp"
#include "machine/counters/event.hpp"

#include <algorithm>
#include <set>

namespace locklab {
namespace {

using Words = std::set<std::string>;

template <class Items>
Words names_of(const Items& items, const std::string& prefix = "") {
    Words names;
    for (const auto& item : items) {
        names.insert(prefix + item.name);
    }
    return names;
}

Words values_of(const Flag& flag) {
    if (flag.name == "locks" || flag.name == "baseline") {
        return names_of(describe_locks());
    }
    return flag.name == "workloads" ? names_of(describe_workloads()) : Words{};
}

Words candidates(const std::vector<Command>& commands, std::span<const std::string> words) {
    if (words.size() == 1) {
        return names_of(commands);
    }
    const auto command = std::ranges::find(commands, words.front(), &Command::name);
    if (command == commands.end() || std::ranges::count(words.first(words.size() - 1), "--") != 0) {
        return {};
    }
    const std::string& previous = words[words.size() - 2];
    for (const Flag& flag : command->flags) {
        if (!flag.value_name.empty() &&
            (previous == "--" + flag.name || previous == std::string{'-', flag.letter})) {
            return values_of(flag);
        }
    }
    if (words.back().starts_with('-')) {
        return names_of(command->flags, "--");
    }
    return command->operands.name == "SCENARIO" ? names_of(describe_scenarios()) : Words{};
}

} // namespace

std::string complete(const std::vector<Command>& commands, std::span<const std::string> words) {
    if (words.empty()) {
        return "";
    }
    // In a comma list, only the last item is unfinished.
    const std::string finished = words.back().substr(0, words.back().rfind(',') + 1);
    std::string lines;
    for (const std::string& candidate : candidates(commands, words)) {
        if ((finished + candidate).starts_with(words.back())) {
            lines += finished + candidate + "\n";
        }
    }
    return lines;
}

} // namespace locklab
