#include "profile/analysis/pools.hpp"

#include "profile/analysis/thresholds.hpp"

namespace locklab {
namespace {

using namespace sampled;

double share_with_any_away(std::span<const Moment> moments) {
    return ratio(
        std::ranges::count_if(moments, [](const Moment& moment) { return !moment.away.empty(); }),
        moments.size());
}

/// Where the wakers were just before they gave back. With no waker seen, wherever members are most.
std::set<std::string> places_inside(const Scene& scene, const Queues& queues,
                                    const WaitQueue& queue, std::span<const Moment> moments) {
    std::map<std::string, std::size_t> counts;
    std::size_t all = 0;
    const auto add = [&](ThreadId thread, std::size_t round) {
        if (&queues.of(scene.state(thread, round).sleep) != &queue) {
            ++counts[place_at(scene, thread, round)];
            ++all;
        }
    };
    for (const Waking& waking : queue.wakings) {
        add(waking.waker, waking.round);
    }
    for (const Moment& moment : all < thresholds::least_wakings ? moments : moments.first(0)) {
        for (const ThreadId thread : moment.away) {
            add(thread, moment.round);
        }
    }
    std::set<std::string> places;
    for (const auto& [place, count] : counts) {
        if (ratio(count, all) >= thresholds::inside_place_share) {
            places.insert(place);
        }
    }
    return places;
}

struct Level {
    unsigned usual = 0;
    /// The parts of the moments that were near the usual number, and exactly at it.
    double near = 0;
    double exact = 0;
};

Level level_of(const Scene& scene, const std::set<std::string>& inside,
               std::span<const Moment> moments) {
    std::vector<unsigned> counts;
    for (const Moment& moment : moments) {
        counts.push_back(
            static_cast<unsigned>(std::ranges::count_if(moment.away, [&](ThreadId thread) {
                return inside.contains(place_at(scene, thread, moment.round));
            })));
    }
    if (counts.empty()) {
        return {};
    }
    std::ranges::sort(counts);
    // A member that has just been woken, or is on its way to wait, looks as if it were inside,
    // above all where those inside run too.
    const unsigned usual = std::max(counts[counts.size() * (inside.contains("") ? 1 : 2) / 5], 1U);
    const unsigned slack = std::max(1U, usual / 4);
    return {.usual = usual,
            .near = ratio(std::ranges::count_if(counts,
                                                [&](unsigned count) {
                                                    return count + slack >= usual &&
                                                           count <= usual + slack;
                                                }),
                          counts.size()),
            .exact = ratio(std::ranges::count(counts, usual), counts.size())};
}

/// Some of the places may be where members are after they have given back, and those vary more.
std::pair<std::set<std::string>, Level> steadiest(const Scene& scene,
                                                  const std::set<std::string>& places,
                                                  std::span<const Moment> moments) {
    std::pair best(places, level_of(scene, places, moments));
    for (const std::string& left_out : places.size() > 1 ? places : std::set<std::string>{}) {
        std::set<std::string> others = places;
        others.erase(left_out);
        if (const Level level = level_of(scene, others, moments); level.exact > best.second.exact) {
            best = {others, level};
        }
    }
    return best;
}

/// Nothing if that could not be seen.
std::optional<bool> is_woken_by_peers(const Scene& scene, const WaitQueue& queue,
                                      std::span<const Moment> moments) {
    std::map<ThreadId, std::size_t> by_member;
    std::size_t by_members = 0;
    std::size_t by_code = 0;
    for (const Waking& waking : queue.wakings) {
        if (queue.members.contains(waking.waker)) {
            ++by_member[waking.waker];
            ++by_members;
            by_code += waking.calls_the_wait ? 1 : 0;
        }
    }
    const std::size_t all = queue.wakings.size();
    if (all >= thresholds::least_wakings || (all > 0 && by_code == all)) {
        if (ratio(by_members, all) < thresholds::peers_share) {
            // A lone outsider may be a member that was never seen to wait.
            return all - by_members == 1 && by_members >= thresholds::least_wakings
                       ? std::nullopt
                       : std::optional(false);
        }
        const ThreadId chief = largest_in(by_member);
        const bool waits_its_turn =
            queue.woken.contains(chief) && queue.woken.at(chief) >= thresholds::least_wakings;
        return 2 * by_code >= all || waits_its_turn ||
               ratio(by_member.at(chief), all) <= thresholds::most_for_one_waker;
    }
    // With no other thread running, it can only be its members that wake it.
    const std::map<ThreadId, double> outsiders = outsiders_at_turns(scene, queue, moments);
    const bool may_be_timeouts = scene.sleep(queue.main_sleep).has_timeout && queue.silences > all;
    if (may_be_timeouts || (all > 0 && by_members == 0)) {
        return false;
    }
    const bool is_alone = outsiders.contains(0) &&
                          outsiders.at(0) >= thresholds::undisturbed_share &&
                          queue.wakeups >= thresholds::least_wakings &&
                          !scene.resource(scene.sleep(queue.main_sleep).resource).is_shared;
    return is_alone ? std::optional(true) : std::nullopt;
}

/// A hang that follows says nothing of how the queue worked before it.
std::span<const Moment> while_moving(const Scene& scene, const WaitQueue& queue,
                                     std::span<const Moment> moments) {
    const auto end =
        std::ranges::upper_bound(moments, queue.last_woke_ns, {}, [&](const Moment& moment) {
            return scene.evidence().rounds[moment.round].at_ns;
        });
    const std::span<const Moment> moving(moments.begin(), end);
    return queue.wakeups >= 10 * queue.sleepers.size() ? moving : moments;
}

/// Whoever wakes to find no room naps again at once. Threads that only pace themselves never do.
bool naps_again(const Scene& scene, const Queues& queues, const WaitQueue& queue,
                std::span<const Moment> moments) {
    std::size_t woke = 0;
    std::size_t again = 0;
    for (const Moment& moment : moments) {
        for (const ThreadId member : queue.members) {
            const ThreadState state = scene.state(member, moment.round);
            if (state.has_run &&
                &queues.of(scene.state(member, moment.round - 1).sleep) == &queue) {
                ++woke;
                again += &queues.of(state.sleep) == &queue ? 1U : 0U;
            }
        }
    }
    return ratio(again, woke) >= thresholds::failed_tries_share;
}

} // namespace

std::map<ThreadId, double> outsiders_at_turns(const Scene& scene, const WaitQueue& queue,
                                              std::span<const Moment> moments) {
    std::map<ThreadId, double> shares;
    const auto turns = static_cast<double>(std::ranges::count(moments, true, &Moment::has_turned));
    for (const Moment& moment : moments) {
        bool has_any = false;
        for (const Look& look : scene.evidence().rounds[moment.round].looks) {
            if (moment.has_turned && !queue.members.contains(look.thread) &&
                (look.turns > 0 || look.cpu_us > 0)) {
                shares[look.thread] += 1 / turns;
                has_any = true;
            }
        }
        if (moment.has_turned && !has_any) {
            shares[0] += 1 / turns;
        }
    }
    return shares;
}

bool takes_turns_for_input(const Scene& scene, const Queues& queues,
                           std::span<const Moment> moments) {
    // A server's sessions each wait on a socket of their own, also in the middle of a transaction.
    std::map<ResourceId, std::set<ThreadId>> readers;
    std::map<ResourceId, std::size_t> counts;
    std::set<ResourceId> common{0};
    for (const Moment& moment : moments) {
        std::set<ResourceId> sources;
        for (const ThreadId thread : moment.away) {
            const SleepId id = scene.state(thread, moment.round).sleep;
            const ResourceId source = scene.sleep(id).resource;
            // A pool's connections pass from one borrower to the next.
            if (id == 0 || queues.of(id).nature != Nature::input || scene.awaits_reply(id) ||
                scene.resource(source).role == SocketRole::connected) {
                continue;
            }
            sources.insert(source);
            readers[source].insert(thread);
            if (scene.awaits_any_client(id) || readers[source].size() >= 2) {
                common.insert(source);
            }
        }
        for (const ResourceId source : sources) {
            ++counts[source];
        }
    }
    return std::ranges::any_of(common, [&](ResourceId source) {
        return ratio(counts[source], moments.size()) >= thresholds::spare_worker_share;
    });
}

Refill judge_signals(const Scene& scene, const Queues& queues, WaitQueue& queue,
                     std::span<const Moment> moments) {
    moments = while_moving(scene, queue, moments);
    if (share_with_any_away(moments) < thresholds::always_inside ||
        takes_turns_for_input(scene, queues, moments)) {
        return Refill::with_room;
    }
    const std::optional<bool> by_peers = is_woken_by_peers(scene, queue, moments);
    if (by_peers == false) {
        return Refill::with_room;
    }
    const auto [inside, level] =
        steadiest(scene, places_inside(scene, queues, queue, moments), moments);
    // Threads beyond the number of CPUs have to wait somewhere.
    if (inside.contains("") && scene.are_cpus_full() && level.usual >= scene.evidence().cpus) {
        return Refill::with_room;
    }
    if (!by_peers || (inside.contains("") ? level.near : level.exact) < thresholds::steady_at_cap) {
        return Refill::unknown;
    }
    queue.cap = level.usual;
    queue.inside = inside;
    return Refill::at_cap;
}

Refill judge_naps(const Scene& scene, const Queues& queues, WaitQueue& queue,
                  std::span<const Moment> moments) {
    const bool tries = scene.sleep(queue.main_sleep).retry != Retry::nothing;
    std::set<ThreadId> entered;
    double waiters = 0;
    std::size_t waiting_elsewhere = 0;
    std::size_t away = 0;
    for (const Moment& moment : moments) {
        waiters += ratio(moment.waiters, moments.size());
        for (const ThreadId thread : moment.away) {
            const SleepId sleep = scene.state(thread, moment.round).sleep;
            const Nature nature = queues.of(sleep).nature;
            const bool is_queued =
                nature == Nature::signal || nature == Nature::lock || nature == Nature::input;
            waiting_elsewhere += sleep != 0 && is_queued ? 1 : 0;
            entered.insert(thread);
            ++away;
        }
    }
    if (share_with_any_away(moments) < thresholds::always_inside || 2 * waiting_elsewhere > away ||
        moments.size() < thresholds::least_samples) {
        return Refill::with_room;
    }
    const auto [inside, level] =
        steadiest(scene, places_inside(scene, queues, queue, moments), moments);
    // Threads that only pace themselves, or poll for work, do not keep their number constant; and
    // work comes from a thread that is not one of them.
    const std::map<ThreadId, double> outsiders = outsiders_at_turns(scene, queue, moments);
    const bool excludes = entered.size() >= 2 && waiters > level.usual &&
                          level.exact >= thresholds::steady_at_cap && outsiders.contains(0) &&
                          outsiders.at(0) >= thresholds::undisturbed_share &&
                          naps_again(scene, queues, queue, moments);
    const bool is_kept_out = excludes || (tries && level.near >= thresholds::steady_at_cap);
    if (!is_kept_out || (inside.contains("") && scene.are_cpus_full())) {
        return Refill::with_room;
    }
    queue.cap = level.usual;
    queue.inside = inside;
    return Refill::at_cap;
}

} // namespace locklab
