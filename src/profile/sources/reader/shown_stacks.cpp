#include "profile/sources/reader/shown_stacks.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <span>
#include <utility>
#include <vector>

namespace locklab {
namespace {

/// About one for each pixel of a flame graph's width.
constexpr std::size_t most_whole_stacks = 1000;
constexpr std::size_t most_cut_stacks = 500;

/// Names each lock's heaviest waiter and holder, and the heaviest of all. Returns the other sites.
std::vector<evidence::Site*> keep_heaviest(std::vector<evidence::Site>& sites,
                                           std::set<evidence::StackId>& whole) {
    std::vector<evidence::Site*> by_weight;
    for (evidence::Site& site : sites) {
        // A suppression may name any frame of a nested wait.
        if (site.role == evidence::Role::waited_holding_another) {
            whole.insert(site.stack);
        } else {
            by_weight.push_back(&site);
        }
    }
    std::ranges::stable_sort(by_weight, std::greater(), &evidence::Site::time_ns);
    std::set<evidence::StackId> heavy;
    std::set<std::pair<evidence::OriginId, evidence::Role>> seen;
    std::vector<evidence::Site*> light;
    for (evidence::Site* site : by_weight) {
        if (seen.emplace(site->origin, site->role).second || heavy.size() < most_whole_stacks) {
            heavy.insert(site->stack);
        } else if (site->stack != 0 && !heavy.contains(site->stack)) {
            light.push_back(site);
        }
    }
    whole.merge(heavy);
    return light;
}

/// A nesting is shown only as part of a cycle, in which each wanted lock is held by the next.
void keep_nestings(const std::vector<evidence::Nesting>& nestings,
                   std::set<evidence::StackId>& whole) {
    std::set<std::uint32_t> held;
    for (const evidence::Nesting& nesting : nestings) {
        for (const evidence::Claim& claim : nesting.held) {
            held.insert(claim.lock);
        }
    }
    for (const evidence::Nesting& nesting : nestings) {
        if (held.contains(nesting.wanted.lock)) {
            whole.insert(nesting.stack);
        }
    }
}

struct CutStack {
    std::span<const recording::Place> calls;
    std::uint64_t time_ns = 0;
    std::vector<evidence::Site*> sites{};
};

/// Heaviest first.
std::vector<CutStack> cut_to_sites(const std::vector<evidence::Site*>& sites, Names& names) {
    std::map<std::uint64_t, bool> is_users;
    std::map<std::uint64_t, CutStack> by_call;
    for (evidence::Site* site : sites) {
        const std::span calls = names.calls_of(site->stack);
        const auto own = std::ranges::find_if(calls, [&](recording::Place call) {
            const auto [entry, is_new] = is_users.try_emplace(call.bits);
            entry->second = is_new ? names.users_frames_at(call) > 0 : entry->second;
            return entry->second;
        });
        const bool has_own = own != calls.end();
        CutStack& cut = by_call[has_own ? own->bits : 0];
        cut.calls = std::span(own, has_own ? 1 : 0);
        cut.time_ns += site->time_ns;
        cut.sites.push_back(site);
    }
    std::vector<CutStack> cuts;
    for (auto& [call, cut] : by_call) {
        cuts.push_back(std::move(cut));
    }
    std::ranges::stable_sort(cuts, std::greater(), &CutStack::time_ns);
    return cuts;
}

void fold(const std::vector<evidence::Site*>& light, Names& names, std::vector<CodePlace>& stacks) {
    const std::string rest = "(other call sites)";
    const auto remainder = static_cast<evidence::StackId>(stacks.size());
    stacks.push_back({.site = rest, .stack = {{.function = rest}}, .function = rest});
    for (const CutStack& cut : cut_to_sites(light, names)) {
        evidence::StackId id = remainder;
        if (!cut.calls.empty() && stacks.size() - remainder <= most_cut_stacks) {
            id = static_cast<evidence::StackId>(stacks.size());
            stacks.push_back(names.place(cut.calls));
            stacks.back().stack.push_back({.function = "(other callers)"});
        }
        for (evidence::Site* site : cut.sites) {
            site->stack = id;
        }
    }
}

} // namespace

void name_shown_stacks(const recording::Recording& recording, Names& names,
                       evidence::Recorded& read) {
    std::set<evidence::StackId> whole;
    const std::vector<evidence::Site*> light = keep_heaviest(read.sites, whole);
    keep_nestings(read.nestings, whole);
    for (std::uint32_t slot = 0; slot < recording.slots(); ++slot) {
        whole.insert(recording.sites[recording.threads.at(slot).wait_site].stack);
    }
    const CodePlace unnamed = read.stacks.front();
    read.stacks.resize(recording.stacks.size() + 1, unnamed);
    for (const evidence::StackId id : whole) {
        if (id != 0 && id < read.stacks.size()) {
            read.stacks[id] = names.place(id);
        }
    }
    if (!light.empty()) {
        fold(light, names, read.stacks);
    }
}

} // namespace locklab
