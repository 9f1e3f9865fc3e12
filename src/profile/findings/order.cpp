#include "profile/findings/order.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <tuple>
#include <unordered_map>
#include <utility>

namespace locklab {
namespace {

using namespace evidence;

struct Edge {
    const Nesting* nesting;
    const Claim* from;
    std::size_t to;
};

bool same_lock(const Claim& first, const Claim& second) {
    return first.lock == second.lock && first.life == second.life;
}

/// Two threads cannot be at these edges at once if both would have to hold one lock.
bool exclude_each_other(const Edge& first, const Edge& second) {
    return std::ranges::any_of(first.nesting->held, [&](const Claim& one) {
        return std::ranges::any_of(second.nesting->held, [&](const Claim& other) {
            return same_lock(one, other) && !(one.shared && other.shared);
        });
    });
}

/// Whether the thread at `waiting` has to wait for the one at `holding`. Readers do not block
/// readers.
bool blocks(const Edge& waiting, const Edge& holding) {
    return !(waiting.nesting->wanted.shared && holding.from->shared);
}

std::string_view without_callers(std::string_view name) {
    return name.substr(0, name.find(" < "));
}

OrderEdge describe_edge(const Claim& from, const Claim& to, StackId stack, unsigned thread,
                        const Recorded& recorded) {
    OrderEdge edge{.from = recorded.origin(from.origin).exact_name,
                   .to = recorded.origin(to.origin).exact_name,
                   .from_site = recorded.call(from.locked_at),
                   .place = recorded.place(stack),
                   .from_type = recorded.origin(from.origin).type,
                   .to_type = recorded.origin(to.origin).type,
                   .from_shared = from.shared,
                   .to_shared = to.shared,
                   .thread = thread};
    for (const Frame& frame : edge.place.stack) {
        if (frame.in_words() == edge.place.site) {
            edge.module = frame.module;
        }
    }
    return edge;
}

class Search {
public:
    explicit Search(const Recorded& recorded) {
        for (const Nesting& nesting : recorded.nestings) {
            for (const Claim& held : nesting.held) {
                // Entries change places in a list, but a thread can reach one only from the one
                // before. Origins go by name, since an unrolled loop makes several of one line.
                const bool is_hand_over_hand =
                    held.coupled &&
                    without_callers(recorded.origin(held.origin).name) ==
                        without_callers(recorded.origin(nesting.wanted.origin).name);
                if (!is_hand_over_hand && !held.ownerless && !nesting.wanted.ownerless) {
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
        // A cycle comes back to its lowest node from a higher one.
        std::vector<bool> may_be_lowest(edges_from_.size());
        for (std::size_t from = 0; from < edges_from_.size(); ++from) {
            for (const Edge& edge : edges_from_[from]) {
                may_be_lowest[edge.to] = may_be_lowest[edge.to] || from >= edge.to;
            }
        }
        for (length_ = 2; length_ <= longest && steps_left_ > 0; ++length_) {
            reached_length_ = false;
            for (start_ = 0; start_ < edges_from_.size(); ++start_) {
                if (may_be_lowest[start_]) {
                    extend(start_, report);
                }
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
            // Each step is checked against the whole path.
            steps_left_ -= std::min(steps_left_, 1 + (path_.size() / 16));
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

CycleSearch find_cycles(const Recorded& recorded, const Suppressions& suppressions) {
    std::vector<Cycle> cycles;
    constexpr std::size_t most_cycles = 50;
    // One mistake between thousands of like locks is one finding.
    using Mistake = std::set<std::array<std::uint32_t, 3>>;
    std::set<Mistake> seen;
    std::set<std::pair<std::set<std::array<std::string, 3>>, bool>> reported;
    const bool finished = Search(recorded).run([&](const std::vector<Edge>& path) {
        Mistake mistake;
        for (const Edge& edge : path) {
            mistake.insert({edge.from->origin, edge.nesting->wanted.origin, edge.nesting->stack});
        }
        if (cycles.size() == most_cycles || !seen.insert(mistake).second) {
            return;
        }
        Cycle cycle;
        std::set<std::array<std::string, 3>> in_words;
        for (const Edge& edge : path) {
            const std::uint32_t to = edge.nesting->wanted.origin;
            cycle.edges.push_back(describe_edge(*edge.from, edge.nesting->wanted,
                                                edge.nesting->stack, edge.nesting->thread,
                                                recorded));
            in_words.insert({recorded.origin(edge.from->origin).name, recorded.origin(to).name,
                             cycle.edges.back().place.site});
        }
        suppressions.apply(cycle);
        if (reported.emplace(in_words, cycle.suppression.is_suppressed).second) {
            cycles.push_back(std::move(cycle));
        }
    });
    const bool is_complete = finished && cycles.size() < most_cycles;
    return {.cycles = std::move(cycles), .is_complete = is_complete};
}

std::vector<OrderEdge> find_nested_waits(const Recorded& recorded,
                                         const Suppressions& suppressions) {
    std::vector<OrderEdge> edges;
    std::set<std::tuple<std::string, std::string, std::string, bool>> seen;
    for (const Site& site : recorded.sites) {
        if (site.role != Role::waited_holding_another) {
            continue;
        }
        OrderEdge edge = describe_edge({.origin = site.outer, .locked_at = site.locked_at},
                                       {.origin = site.origin}, site.stack, site.thread, recorded);
        suppressions.apply(edge);
        if (seen.emplace(edge.from, edge.to, edge.place.site, edge.suppression.is_suppressed)
                .second) {
            edges.push_back(std::move(edge));
        }
    }
    return edges;
}

} // namespace locklab
