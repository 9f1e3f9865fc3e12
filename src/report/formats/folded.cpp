/// Folded stacks for flame graphs: root first, with the lock as the leaf, in nanoseconds waited.
#include "base/text/strings.hpp"
#include "report/formats/exported_waits.hpp"
#include "report/formats/exports.hpp"
#include "result/profile.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {

std::string to_folded(const Result& result) {
    const auto clean = [](const std::string& name) {
        std::string text = printable(name);
        std::ranges::replace(text, ';', ':');
        return text;
    };
    const auto& profile = result.as<Profile>();
    std::map<std::string, double> weights;
    for (const auto& [leaf, site] : exported_waits(profile)) {
        std::string line;
        for (auto frame = site->place.stack.rbegin(); frame != site->place.stack.rend(); ++frame) {
            line += clean(frame->function) + ";";
        }
        weights[line + clean(leaf)] += site->time_ns;
    }
    std::string text;
    for (const auto& [line, weight] : weights) {
        text += fmt::format("{} {:.0f}\n", line, weight);
    }
    return text;
}

} // namespace locklab
