#include "profile/session/order.hpp"

#include <algorithm>
#include <set>
#include <unordered_map>
#include <utility>

namespace locklab {
namespace {

using namespace recording;

struct Edge {
    const Nesting* nesting;
    const Claim* from;
    std::size_t to;
};

bool same_lock(const Claim& first, const Claim& second) {
    return first.lock == second.lock && first.life == second.life;
}

std::span<const Claim> held_in(const Nesting& nesting) {
    return std::span(nesting.held)
        .first(std::min<std::size_t>(nesting.held_count, Nesting::most_held));
}

/// Two threads cannot be at these edges at once if both would have to hold one lock.
bool exclude_each_other(const Edge& first, const Edge& second) {
    return std::ranges::any_of(held_in(*first.nesting), [&](const Claim& one) {
        return std::ranges::any_of(held_in(*second.nesting), [&](const Claim& other) {
            return same_lock(one, other) && !(one.shared && other.shared);
        });
    });
}

/// Whether the thread at `waiting` has to wait for the one at `holding`. Readers do not block
/// readers.
bool blocks(const Edge& waiting, const Edge& holding) {
    return !(waiting.nesting->wanted.shared && holding.from->shared);
}

class Search {
public:
    Search(const Recording& recording, Names& names) {
        for (std::uint32_t id = 1; id <= recording.nestings.size(); ++id) {
            const Nesting& nesting = recording.nestings[id];
            for (const Claim& held : held_in(nesting)) {
                // Entries change places in a list, but a thread can reach one only from the one
                // before. Origins go by name, since an unrolled loop makes several of one line.
                const bool is_hand_over_hand =
                    held.coupled &&
                    names.origin(held.origin) == names.origin(nesting.wanted.origin);
                if (!is_hand_over_hand && !recording.locks[held.lock].ownerless &&
                    !recording.locks[nesting.wanted.lock].ownerless) {
                    const Edge edge{
                        .nesting = &nesting, .from = &held, .to = node_of(nesting.wanted)};
                    const std::size_t from = node_of(held);
                    edges_from_[from].push_back(edge);
                }
            }
        }
        remove_what_cannot_cycle();
    }

    /// Short cycles first, since a long one is usually a detour through the same mistake.
    template <class Report>
    bool run(Report report) {
        constexpr std::size_t longest = 1024;
        for (length_ = 2; length_ <= longest && steps_left_ > 0; ++length_) {
            reached_length_ = false;
            for (start_ = 0; start_ < edges_from_.size(); ++start_) {
                extend(start_, report);
            }
            if (!reached_length_) {
                break;
            }
        }
        return steps_left_ > 0 && !reached_length_;
    }

private:
    std::size_t node_of(const Claim& claim) {
        const auto [entry, is_new] =
            nodes_.try_emplace((std::uint64_t{claim.life} << 32U) | claim.lock, nodes_.size());
        edges_from_.resize(nodes_.size());
        return entry->second;
    }

    /// Peels off locks that nothing leads to. In a program with one consistent order, that is all.
    void remove_what_cannot_cycle() {
        std::vector<std::size_t> incoming(edges_from_.size());
        for (const std::vector<Edge>& edges : edges_from_) {
            for (const Edge& edge : edges) {
                ++incoming[edge.to];
            }
        }
        std::vector<std::size_t> sources;
        for (std::size_t node = 0; node < incoming.size(); ++node) {
            if (incoming[node] == 0) {
                sources.push_back(node);
            }
        }
        while (!sources.empty()) {
            const std::vector<Edge> edges = std::exchange(edges_from_[sources.back()], {});
            sources.pop_back();
            for (const Edge& edge : edges) {
                if (--incoming[edge.to] == 0) {
                    sources.push_back(edge.to);
                }
            }
        }
    }

    /// Each cycle is found from its lowest node only.
    template <class Report>
    void extend(std::size_t node, Report& report) {
        for (const Edge& edge : edges_from_[node]) {
            if (steps_left_ == 0) {
                return;
            }
            --steps_left_;
            const auto rules_it_out = [&](const Edge& earlier) {
                return earlier.to == edge.to || exclude_each_other(earlier, edge);
            };
            if (edge.to < start_ || (!path_.empty() && !blocks(path_.back(), edge)) ||
                std::ranges::any_of(path_, rules_it_out)) {
                continue;
            }
            path_.push_back(edge);
            if (path_.size() == length_) {
                reached_length_ = true;
                if (edge.to == start_ && blocks(edge, path_.front())) {
                    report(path_);
                }
            } else if (edge.to != start_) {
                extend(edge.to, report);
            }
            path_.pop_back();
        }
    }

    std::unordered_map<std::uint64_t, std::size_t> nodes_;
    std::vector<std::vector<Edge>> edges_from_;
    std::vector<Edge> path_;
    std::size_t start_ = 0;
    std::size_t length_ = 0;
    bool reached_length_ = false;
    /// About a second's worth.
    std::size_t steps_left_ = 30'000'000;
};

} // namespace

bool find_cycles(const Recording& recording, Names& names, Profile& profile) {
    constexpr std::size_t most_cycles = 50;
    // One mistake between thousands of like locks is one finding.
    using Mistake = std::set<std::array<std::uint32_t, 3>>;
    std::set<Mistake> seen;
    std::set<std::set<std::array<std::string, 3>>> reported;
    const bool finished = Search(recording, names).run([&](const std::vector<Edge>& path) {
        Mistake mistake;
        for (const Edge& edge : path) {
            mistake.insert({edge.from->origin, edge.nesting->wanted.origin, edge.nesting->stack});
        }
        if (profile.cycles.size() == most_cycles || !seen.insert(mistake).second) {
            return;
        }
        Cycle cycle;
        std::set<std::array<std::string, 3>> in_words;
        for (const Edge& edge : path) {
            const std::uint32_t to = edge.nesting->wanted.origin;
            cycle.edges.push_back({.from = names.origin(edge.from->origin, true),
                                   .to = names.origin(to, true),
                                   .from_site = names.site(edge.from->place),
                                   .place = names.place(edge.nesting->stack)});
            in_words.insert(
                {names.origin(edge.from->origin), names.origin(to), cycle.edges.back().place.site});
        }
        if (reported.insert(in_words).second) {
            profile.cycles.push_back(std::move(cycle));
        }
    });
    return finished && profile.cycles.size() < most_cycles;
}

} // namespace locklab
