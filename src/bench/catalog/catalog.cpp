#include "bench/catalog/catalog.hpp"

#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "bench/catalog/entries.hpp"
#include "bench/catalog/lock_aliases.hpp"
#include "bench/catalog/plugin.hpp"
#include "bench/catalog/plugin_workload.hpp"

#include <algorithm>

namespace locklab {

const std::vector<LockHandle>& all_locks() {
    static const std::vector<LockHandle> locks = [] {
        std::vector<LockHandle> handles;
        for (const auto source :
             {own_entries, delegation_entries, system_entries, library_entries, lockless_entries}) {
            for (LockEntry& entry : source()) {
                handles.push_back(std::make_shared<const LockEntry>(std::move(entry)));
            }
        }
        return handles;
    }();
    return locks;
}

std::vector<std::string> lock_families() {
    std::vector<std::string> families;
    for (const LockHandle& lock : all_locks()) {
        if (std::ranges::find(families, lock->family) == families.end()) {
            families.push_back(lock->family);
        }
    }
    return families;
}

const Program* LockEntry::program_for(const WorkloadInfo& workload) const {
    if (workload.program) {
        return role == LockRole::lock ? &*workload.program : nullptr;
    }
    const auto found = programs.find(workload.name);
    return found == programs.end() ? nullptr : &found->second;
}

const WorkloadInfo& find_workload(std::string_view name) {
    if (const LockRequest request = parse_lock_request(name); request.is_path) {
        return plugin_workload(request.target, request.label);
    }
    std::vector<std::string> names;
    for (const WorkloadInfo& workload : all_workloads()) {
        names.push_back(workload.name);
    }
    return all_workloads()[choose("workload", name, names)];
}

namespace {

std::vector<LockChoice> find_in_catalog(std::string_view text) {
    const std::string name = usual_lock_name(text);
    std::vector<LockChoice> found;
    std::vector<std::string> known;
    for (const LockHandle& lock : all_locks()) {
        if (name == lock->name || name == lock->family || name == "all") {
            found.push_back({.lock = lock, .by_name = name == lock->name});
        }
        known.push_back(lock->name);
    }
    if (found.empty()) {
        std::ranges::copy(lock_families(), std::back_inserter(known));
        known.emplace_back("all");
        throw unknown_name("lock", text, known, "`locklab list locks` shows every lock and family");
    }
    return found;
}

} // namespace

LockRequest parse_lock_request(std::string_view text) {
    LockRequest request;
    // An equals sign after a slash is part of a path.
    if (const std::size_t end = text.find_first_of("=/");
        end != std::string_view::npos && text[end] == '=') {
        request.label = printable(trim(text.substr(0, end)));
        text.remove_prefix(end + 1);
    }
    request.target = trim(text);
    request.is_path = request.target.find_first_of("/.") != std::string::npos;
    return request;
}

std::vector<LockChoice> find_locks(std::string_view text) {
    const LockRequest request = parse_lock_request(text);
    std::vector<LockChoice> found =
        request.is_path ? std::vector<LockChoice>{{.lock = std::make_shared<const LockEntry>(
                                                       plugin_entry(request.target)),
                                                   .by_name = true}}
                        : find_in_catalog(request.target);
    if (request.label) {
        if (request.label->empty() || !found.front().by_name) {
            throw bad_input(in_quotes(text) + " does not give one lock a label",
                            "write LABEL=LOCK, as in old=./a.so");
        }
        constexpr std::size_t longest_label = 100;
        if (request.label->size() > longest_label) {
            throw bad_input("the label " + in_quotes(*request.label) + " is too long",
                            "keep it to 100 bytes");
        }
        auto labelled = std::make_shared<LockEntry>(*found.front().lock);
        labelled->name = *request.label;
        found.front().lock = std::move(labelled);
    }
    return found;
}

} // namespace locklab
