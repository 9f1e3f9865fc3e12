#include "profile/tryout/selectors.hpp"

#include "base/error/error.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "profile/inject/swap/protocol.hpp"
#include "result/callers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

namespace locklab {
namespace {

std::string module_name(const ModuleOffset& place) {
    std::string name = place.path.substr(place.path.rfind('/') + 1);
    std::ranges::transform(name, name.begin(), swapping::selector_letter);
    return name;
}

std::string by_stack(const LockSource& source) {
    std::vector<std::string> frames;
    for (const ModuleOffset& frame : source.calls) {
        frames.push_back(fmt::format("{:x}@{}", frame.offset, module_name(frame)));
    }
    frames.resize(std::min(frames.size(), swapping::most_selector_frames));
    return (source.seen_made ? "made:" : "used:") + join(frames, "/");
}

Error no_such_mutex(const std::string& name, const std::vector<LockSource>& sources) {
    std::set<std::string> names;
    for (const LockSource& source : sources) {
        if (source.is_mutex || source.is_rwlock) {
            names.insert(source.name);
        } else if (source.name == name) {
            return unable(
                "--only " + in_quotes(name) + " is not a mutex or a read-write lock",
                "only pthread's, and so std::mutex and std::shared_mutex, can be swapped");
        }
    }
    return unknown_name("mutex", name, std::vector(names.begin(), names.end()),
                        "`locklab profile` lists the program's locks by name")
        .at("--only");
}

} // namespace

Selection selectors_for(const std::string& name, const std::vector<LockSource>& sources) {
    std::set<std::string> selectors;
    Selection selection;
    for (const LockSource& source : sources) {
        // A name without its callers, or its file, stands for all that have it.
        const bool is_named = source.name == name || source.exact_name == name ||
                              source.name.starts_with(name + std::string(called_from)) ||
                              source.name.starts_with(name + "@") ||
                              source.name.starts_with(name + "#");
        if (!(source.is_mutex || source.is_rwlock) || !is_named) {
            continue;
        }
        (source.is_mutex ? selection.has_mutexes : selection.has_rwlocks) = true;
        if (source.global) {
            // A name without an offset is the whole variable, such as an array.
            const bool is_whole = source.exact_name != name || source.name == name;
            selectors.insert(fmt::format("at:{:x}-{:x}@{}",
                                         is_whole ? source.variable_start : source.global->offset,
                                         is_whole ? source.variable_last : source.global->offset,
                                         module_name(*source.global)));
        } else if (!source.calls.empty()) {
            selectors.insert(by_stack(source));
        }
    }
    if (selectors.empty()) {
        throw no_such_mutex(name, sources);
    }
    if (selectors.size() > swapping::most_selectors) {
        throw unable(fmt::format("--only {} stands for {} places, and the limit is {}",
                                 in_quotes(name), selectors.size(), swapping::most_selectors),
                     "leave out --only to swap every mutex");
    }
    selection.selectors = join(std::vector(selectors.begin(), selectors.end()), ",");
    return selection;
}

} // namespace locklab
