#include "profile/analysis/holders.hpp"

#include "profile/analysis/occupancy.hpp"
#include "profile/analysis/sites.hpp"
#include "profile/analysis/thresholds.hpp"

namespace locklab {
namespace {

using namespace sampled;

/// A holder at one round. `weight` is its part of the waiters.
struct Sighting {
    StackId stack = 0;
    HolderState state = HolderState::running;
    bool is_sure = false;
    bool is_stack_current = true;
    double weight = 0;
};

/// The innermost frame of one of these functions.
std::optional<std::size_t> frame_in(const Stack& stack, const std::set<std::string>& functions) {
    const auto found = std::ranges::find_if(
        stack, [&](const Frame& frame) { return functions.contains(frame.function); });
    return found == stack.end() ? std::nullopt
                                : std::optional(static_cast<std::size_t>(found - stack.begin()));
}

class HolderSearch {
public:
    HolderSearch(const Scene& scene, const Queues& queues, const Cause& cause, Period period)
        : scene_(scene), queues_(queues), cause_(cause), period_(period) {
        for (const CallSite& site : cause.waiters) {
            sleepers_.insert(site.place.function);
        }
        users_ = sleepers_;
        for (const WaitQueue* queue : cause.queues) {
            for (const Moment& moment : moments_of(scene, queues, *queue)) {
                if (is_in_period(moment.round)) {
                    add_moment(*queue, moment);
                }
            }
            add_wakers(*queue);
        }
    }

    Holders gather(double waited_ns) {
        const bool is_pool = cause_.kind == DiagnosisKind::resource_wait;
        const bool are_guesses_good = is_pool || may_guess();
        Holders holders;
        Sites sites;
        std::map<HolderState, double> states;
        std::map<StackId, double> sleeps;
        double seen = 0;
        for (const Sighting& one : sightings_) {
            const Stack& stack = scene_.stack(one.stack);
            const bool is_trusted = one.is_stack_current && (one.is_sure || are_guesses_good);
            // A release is often a tail call, and so shows a function further out.
            std::optional<std::size_t> site =
                is_pool ? std::nullopt : frame_in(stack, is_trusted ? sleepers_ : users_);
            site = !site && is_trusted ? scene_.meaning(one.stack, 0).site : site;
            if (site) {
                sites.add(stack, *site, 1, waited_ns * ratio(one.weight, waiting_));
            }
            if (site || one.is_sure) {
                states[one.state] += one.weight;
                seen += one.weight;
                holders.are_sure |= one.is_sure;
            }
            if (site && one.state == HolderState::asleep) {
                sleeps[one.stack] += one.weight;
            }
        }
        holders.changing_hands = ratio(changing_hands_, waiting_);
        holders.sites = sites.take();
        if (holders.sites.empty()) {
            holders.sites = wakers_.take();
            holders.are_sure = false;
        }
        if (seen > 0 && seen >= thresholds::least_holder_coverage * waiting_) {
            holders.asleep = states[HolderState::asleep] / seen;
            holders.preempted = states[HolderState::preempted] / seen;
            holders.stopped = states[HolderState::stopped] / seen;
        }
        if (!sleeps.empty()) {
            holders.call = call_in(scene_.stack(largest_in(sleeps)));
            holders.is_signalling =
                scene_.meaning(largest_in(sleeps), 0).primitive == WaitKind::signal;
        }
        return holders;
    }

private:
    [[nodiscard]] bool may_guess() const {
        double guessed = 0;
        for (const Sighting& one : sightings_) {
            if (frame_in(scene_.stack(one.stack), users_)) {
                return false;
            }
            guessed += one.is_sure ? 0 : one.weight;
        }
        return guessed >= thresholds::least_guess_coverage * waiting_;
    }

    [[nodiscard]] bool is_in_period(std::size_t round) const {
        const std::vector<Round>& rounds = scene_.evidence().rounds;
        return round < rounds.size() && rounds[round].at_ns >= period_.from_ns &&
               rounds[round].at_ns <= period_.to_ns;
    }

    void add_moment(const WaitQueue& queue, const Moment& moment) {
        const auto waiters = static_cast<double>(moment.waiters);
        waiting_ += waiters;
        std::vector<const Holding*> sure;
        std::vector<const Holding*> by_code;
        unsigned room = std::max(queue.cap, 1U);
        double sure_waiters = 0;
        for (const Holding& holding : scene_.evidence().rounds[moment.round].holdings) {
            if (queue.resources.contains(holding.resource)) {
                room = std::max(room, holding.readers);
                (holding.basis == Basis::uses_by_code ? by_code : sure).push_back(&holding);
                sure_waiters += holding.basis == Basis::uses_by_code ? 0 : holding.waiters;
            }
        }
        std::erase_if(sure, [](const Holding* holding) { return holding->basis == Basis::none; });
        for (const Holding* holding : sure) {
            add(*holding, true, waiters * ratio(holding->waiters, sure_waiters));
        }
        const ResourceKind kind = scene_.resource(scene_.sleep(queue.main_sleep).resource).kind;
        // A lock that names its holders has none between two of them.
        if (!sure.empty() || (kind == ResourceKind::mutex && is_named(queue))) {
            changing_hands_ += sure.empty() ? waiters : 0;
            return;
        }
        if (kind == ResourceKind::rwlock && !by_code.empty() && by_code.size() <= room) {
            for (const Holding* holding : by_code) {
                add(*holding, false, waiters / static_cast<double>(by_code.size()));
            }
        } else if (kind != ResourceKind::rwlock || room > 1) {
            add_free_members(queue, moment, room);
        }
    }

    void add(const Holding& holding, bool is_sure, double weight) {
        sightings_.push_back({.stack = holding.stack,
                              .state = holding.state,
                              .is_sure = is_sure,
                              .is_stack_current = holding.is_stack_current ||
                                                  (is_sure && is_always_holding(holding)),
                              .weight = weight});
    }

    /// While some wait for a lock, one of its other users holds it.
    void add_free_members(const WaitQueue& queue, const Moment& moment, unsigned room) {
        std::vector<ThreadId> free;
        for (const ThreadId thread : moment.away) {
            const bool is_inside =
                queue.inside.empty()
                    ? queues_.of(scene_.state(thread, moment.round).sleep).activity !=
                          ThreadActivity::lock_wait
                    : queue.inside.contains(place_at(scene_, thread, moment.round));
            if (is_inside) {
                free.push_back(thread);
            }
        }
        if (free.size() > room + (queue.inside.empty() ? 0 : 1 + (room / 4))) {
            return;
        }
        for (const ThreadId thread : free) {
            const SleepId sleep = scene_.state(thread, moment.round).sleep;
            const HolderState asleep = scene_.sleep(sleep).call == Call::stopped
                                           ? HolderState::stopped
                                           : HolderState::asleep;
            sightings_.push_back({.stack = scene_.stack_at(thread, moment.round),
                                  .state = sleep == 0 ? HolderState::running : asleep,
                                  .weight = ratio(moment.waiters, free.size())});
        }
    }

    bool is_always_holding(const Holding& holding) {
        const auto [entry, is_new] = always_holding_.try_emplace(holding.thread);
        std::size_t running = 0;
        std::size_t held = 0;
        for (std::size_t round = 0; is_new && round < scene_.evidence().rounds.size(); ++round) {
            if (const ThreadState state = scene_.state(holding.thread, round);
                state.is_alive && state.sleep == 0) {
                ++running;
                held += std::ranges::any_of(scene_.evidence().rounds[round].holdings,
                                            [&](const Holding& other) {
                                                return other.thread == holding.thread &&
                                                       other.resource == holding.resource;
                                            })
                            ? 1U
                            : 0U;
            }
        }
        entry->second = entry->second || ratio(held, running) >= thresholds::always_holding;
        return entry->second;
    }

    bool is_named(const WaitQueue& queue) {
        const auto [entry, is_new] = names_holders_.try_emplace(&queue);
        if (is_new) {
            entry->second = std::ranges::any_of(scene_.evidence().rounds, [&](const Round& round) {
                return std::ranges::any_of(round.holdings, [&](const Holding& holding) {
                    return holding.basis == Basis::named_by_lock &&
                           queue.resources.contains(holding.resource);
                });
            });
        }
        return entry->second;
    }

    /// A lock that names no holder shows one where it is released.
    void add_wakers(const WaitQueue& queue) {
        const auto add_waker = [&](StackId stack, ResourceId resource, std::uint64_t count) {
            if (const std::optional<std::size_t> site = scene_.meaning(stack, resource).site) {
                wakers_.add(scene_.stack(stack), *site, count, 0);
                users_.insert(scene_.stack(stack)[*site].function);
            }
        };
        for (const Waking& waking : queue.wakings) {
            if (is_in_period(waking.round)) {
                add_waker(waking.stack, 0, 1);
            }
        }
        for (const SampleTotal& total : scene_.totals().samples) {
            if (total.action == Action::wake && queue.resources.contains(total.resource) &&
                period_.from_ns == 0) {
                add_waker(total.stack, total.resource, total.count);
            }
        }
    }

    const Scene& scene_;
    const Queues& queues_;
    const Cause& cause_;
    Period period_;
    std::vector<Sighting> sightings_;
    /// Waiters, summed over the rounds.
    double waiting_ = 0;
    double changing_hands_ = 0;
    Sites wakers_;
    /// Functions that were seen to wait for it, and those with the ones that release it.
    std::set<std::string> sleepers_;
    std::set<std::string> users_;
    std::map<const WaitQueue*, bool> names_holders_;
    std::map<ThreadId, bool> always_holding_;
};

} // namespace

Holders holders_of(const Scene& scene, const Queues& queues, const Cause& cause, double waited_ns,
                   Period period) {
    return HolderSearch(scene, queues, cause, period).gather(waited_ns);
}

Holders work_of(const Scene& scene, const Account& account, const std::set<ThreadId>& threads,
                double waited_ns) {
    // Only some samples of work have a stack, and those stand for the rest.
    double running_ns = 0;
    double with_stacks_ns = 0;
    std::map<StackId, double> sleeps;
    double asleep_ns = 0;
    for (const ThreadId thread : threads) {
        running_ns +=
            static_cast<double>(scene.total(thread).cpu_ns + scene.total(thread).queued_ns);
    }
    for (const Part& part : account.parts()) {
        if (threads.contains(part.thread)) {
            (part.sleep != 0 ? asleep_ns : with_stacks_ns) +=
                part.sleep != 0 || part.stack != 0 ? part.time_ns : 0;
            sleeps[part.stack] += part.sleep != 0 ? part.time_ns : 0;
        }
    }
    Sites sites;
    for (const Part& part : account.parts()) {
        if (const auto site = scene.meaning(part.stack, 0).site;
            site && threads.contains(part.thread)) {
            const double time_ns =
                part.sleep != 0 ? part.time_ns : running_ns * ratio(part.time_ns, with_stacks_ns);
            sites.add(scene.stack(part.stack), *site, part.count,
                      waited_ns * ratio(time_ns, running_ns + asleep_ns));
        }
    }
    return {.sites = sites.take(),
            .are_sure = true,
            .asleep = ratio(asleep_ns, running_ns + asleep_ns),
            .call = asleep_ns > 0 ? call_in(scene.stack(largest_in(sleeps))) : ""};
}

Holders remappers_in(const Scene& scene) {
    Sites sites;
    for (const SampleTotal& total : scene.totals().samples) {
        const Stack& stack = scene.stack(total.stack);
        const std::optional<std::size_t> site = scene.meaning(total.stack, 0).site;
        if (site && total.action == Action::system_call &&
            std::ranges::any_of(
                std::array{"*mmap*", "*munmap", "*mprotect", "*mremap", "*madvise", "*brk"},
                [&](const char* call) { return is_inside(stack, call); })) {
            sites.add(stack, *site, total.count, 0);
        }
    }
    return {.sites = sites.take()};
}

} // namespace locklab
