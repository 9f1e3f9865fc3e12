#include "profile/findings/totals.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

namespace locklab {
namespace {

using namespace evidence;

void add(Durations& sum, const Durations& more) {
    for (const auto& [length, count] : more.counts) {
        sum.counts[length] += count;
    }
    sum.longest_ns = std::max(sum.longest_ns, more.longest_ns);
}

void add(TimedHolds& sum, const TimedHolds& more) {
    sum.first_count += more.first_count;
    sum.first_ns += more.first_ns;
    sum.sampled_count += more.sampled_count;
    sum.sampled_ns += more.sampled_ns;
    sum.extra_weight += more.extra_weight;
    if (more.longest_sampled_ns > sum.longest_sampled_ns) {
        sum.longest_sampled_ns = more.longest_sampled_ns;
        sum.weight_of_longest = more.weight_of_longest;
    }
}

void add(Users& sum, const Users& more) {
    if (more.first_ns != 0 && (sum.first_ns == 0 || more.first_ns < sum.first_ns)) {
        sum.first_ns = more.first_ns;
    }
    sum.last_ns = std::max(sum.last_ns, more.last_ns);
    sum.threads.insert(more.threads.begin(), more.threads.end());
}

void add(Origin& sum, const Origin& more) {
    sum.name = more.name;
    sum.type = more.type;
    sum.instances += more.instances;
    sum.exclusive += more.exclusive;
    sum.shared += more.shared;
    sum.owner_changes += more.owner_changes;
    sum.failed_tries += more.failed_tries;
    sum.failed_waits += more.failed_waits;
    sum.shared_hold_count += more.shared_hold_count;
    sum.shared_hold_ns += more.shared_hold_ns;
    add(sum.timed, more.timed);
    add(sum.users, more.users);
    add(sum.waits, more.waits);
    add(sum.holds, more.holds);
}

/// Nothing if there are none. 100 gives the longest, exactly.
std::optional<double> percentile(const Durations& durations, unsigned percent) {
    std::uint64_t all = 0;
    for (const auto& [length, count] : durations.counts) {
        all += count;
    }
    std::uint64_t seen = 0;
    for (const auto& [length, count] : durations.counts) {
        if (seen += count; seen * 100 >= all * percent) {
            return static_cast<double>(percent == 100 ? durations.longest_ns
                                                      : std::min(length, durations.longest_ns));
        }
    }
    return std::nullopt;
}

/// The first holds count as they were timed, and the rest at the mean of their sample. A sampled
/// hold that outweighs all the others was most likely preempted, and stands for itself alone.
std::optional<double> estimate_hold_total(const TimedHolds& timed, std::uint64_t holds,
                                          double most) {
    if (timed.first_count + timed.sampled_count == 0) {
        return std::nullopt;
    }
    TimedHolds parts = timed;
    const std::uint64_t longest_weighted = timed.longest_sampled_ns * timed.weight_of_longest;
    if (longest_weighted > timed.sampled_ns / 2 && longest_weighted <= timed.sampled_ns &&
        timed.sampled_count >= timed.weight_of_longest &&
        timed.first_count + timed.sampled_count > timed.weight_of_longest) {
        ++parts.first_count;
        parts.first_ns += timed.longest_sampled_ns;
        parts.sampled_count -= timed.weight_of_longest;
        parts.sampled_ns -= longest_weighted;
    }
    const double mean =
        parts.sampled_count > 0
            ? static_cast<double>(parts.sampled_ns) / static_cast<double>(parts.sampled_count)
            : static_cast<double>(timed.first_ns) / static_cast<double>(timed.first_count);
    const std::uint64_t rest = holds - std::min(holds, parts.first_count);
    return std::min(static_cast<double>(parts.first_ns) + (mean * static_cast<double>(rest)), most);
}

double time_in_use(const Users& users, const Recorded& recorded) {
    return static_cast<double>(
        std::min(users.last_ns - std::min(users.first_ns, users.last_ns), recorded.wall_ns));
}

/// By stack, and for holders where they locked.
using Sites = std::map<std::pair<StackId, CallId>, CallSite>;

/// Everything recorded under one name and type.
struct Group {
    Origin sum;
    Sites waiters;
    Sites holders;
    const Instance* busiest = nullptr;
};

std::vector<CallSite> name_sites(const Sites& sites, const Recorded& recorded) {
    std::vector<CallSite> named;
    for (const auto& [key, site] : sites) {
        named.push_back({.place = recorded.place(key.first, key.second),
                         .count = site.count,
                         .time_ns = site.time_ns});
    }
    std::ranges::stable_sort(named, std::greater(), &CallSite::time_ns);
    return named;
}

/// An instance's acquisitions are not counted, as that would slow each one.
LockInstance summarise(const Instance& instance, const ProfiledLock& all,
                       const Recorded& recorded) {
    const std::uint64_t all_exclusive = all.acquisitions - all.shared_acquisitions;
    const std::uint64_t holds = std::min(
        instance.timed.first_count + (instance.timed.sampled_count * recorded.holds_per_sample),
        all_exclusive);
    LockInstance one{.acquisitions = all.acquisitions,
                     .contentions = std::min(instance.waits, all.contentions),
                     .wait_ns = std::min(static_cast<double>(instance.wait_ns), all.wait_total_ns),
                     .hold_ns = all.hold_total_ns,
                     .threads = static_cast<unsigned>(instance.users.threads.size()),
                     .in_use_ns = time_in_use(instance.users, recorded)};
    if (all.instances > 1) {
        const double share = all_exclusive == 0
                                 ? 0
                                 : static_cast<double>(holds) / static_cast<double>(all_exclusive);
        one.acquisitions =
            std::clamp(static_cast<std::uint64_t>(share * static_cast<double>(all.acquisitions)),
                       one.contentions, all.acquisitions);
        one.hold_ns = estimate_hold_total(
            instance.timed, holds,
            std::min(all.hold_total_ns.value_or(0), static_cast<double>(recorded.wall_ns)));
    }
    // Whoever waited, waited for another thread.
    one.threads =
        static_cast<unsigned>(std::min<std::uint64_t>(std::max(one.threads, 2U), recorded.threads));
    return one;
}

/// Holders are blamed while a wait goes on, and may get a little more than its final length.
void fit_blame(std::vector<CallSite>& holders, double waited_ns) {
    double blamed_ns = 0;
    for (const CallSite& holder : holders) {
        blamed_ns += holder.time_ns;
    }
    for (CallSite& holder : holders) {
        holder.time_ns = blamed_ns > waited_ns ? std::floor(holder.time_ns * waited_ns / blamed_ns)
                                               : holder.time_ns;
    }
}

/// A rare long hold is seldom among those that are timed, but the waiting that it caused shows it.
double longest_hold_seen(const ProfiledLock& lock, const Durations& holds) {
    auto longest_ns = static_cast<double>(holds.longest_ns);
    for (const CallSite& holder : lock.holders) {

        const double each_ns =
            holder.time_ns / static_cast<double>(std::max<std::uint64_t>(holder.count, 1));
        longest_ns = std::max(longest_ns, std::min(each_ns, lock.wait_max_ns.value_or(0)));
    }
    return longest_ns;
}

ProfiledLock summarise(const Group& group, const Recorded& recorded) {
    const Origin& sum = group.sum;
    ProfiledLock lock;
    lock.name = sum.name;
    lock.type = sum.type;
    lock.instances = sum.instances;
    lock.acquisitions = sum.exclusive + sum.shared;
    lock.shared_acquisitions = sum.shared;
    lock.failed_tries = sum.failed_tries;
    lock.owner_changes = sum.owner_changes;
    lock.wait_p50_ns = percentile(sum.waits, 50);
    lock.wait_p99_ns = percentile(sum.waits, 99);
    lock.wait_max_ns = percentile(sum.waits, 100);
    lock.hold_total_ns =
        estimate_hold_total(sum.timed, sum.exclusive,
                            static_cast<double>(recorded.wall_ns) *
                                static_cast<double>(std::max<std::uint64_t>(sum.instances, 1)));

    lock.hold_p50_ns = percentile(sum.holds, 50);
    lock.hold_p99_ns = percentile(sum.holds, 99);
    if (sum.shared_hold_count != 0) {
        lock.shared_hold_mean_ns =
            static_cast<double>(sum.shared_hold_ns) / static_cast<double>(sum.shared_hold_count);
    }
    lock.holds_timed = sum.timed.first_count + sum.timed.sampled_count -
                       std::min(sum.timed.extra_weight, sum.timed.sampled_count);
    lock.threads = static_cast<unsigned>(sum.users.threads.size());
    lock.in_use_ns = time_in_use(sum.users, recorded);
    lock.waiters = name_sites(group.waiters, recorded);
    lock.holders = name_sites(group.holders, recorded);
    for (const CallSite& waiter : lock.waiters) {
        lock.contentions += waiter.count;
        lock.wait_total_ns += waiter.time_ns;
    }
    if (sum.type == "condition") {
        return lock;
    }
    // A thread that is killed as it gets the lock has waited, and has no acquisition.
    const std::uint64_t waits = lock.contentions;
    lock.contentions = std::min(waits - std::min(waits, sum.failed_waits), lock.acquisitions);
    lock.failed_waits = waits - lock.contentions;
    fit_blame(lock.holders, lock.wait_total_ns);
    if (lock.hold_total_ns && sum.shared == 0) {
        lock.hold_total_ns = std::max(*lock.hold_total_ns, longest_hold_seen(lock, sum.holds));
    }
    if (group.busiest != nullptr) {
        lock.busiest = summarise(*group.busiest, lock, recorded);
    }
    return lock;
}

} // namespace

Totals add_up(const Recorded& recorded) {
    std::map<std::pair<std::string, std::string>, Group> groups;
    std::vector<Group*> by_origin(recorded.origins.size());
    for (std::size_t id = 1; id < by_origin.size(); ++id) {
        const Origin& origin = recorded.origins[id];
        by_origin[id] = &groups[{origin.name, origin.type}];
        add(by_origin[id]->sum, origin);
    }
    for (const Site& site : recorded.sites) {
        Group* group = site.origin < by_origin.size() ? by_origin[site.origin] : nullptr;
        if (group != nullptr && site.role != Role::waited_holding_another) {
            Sites& sites = site.role == Role::held ? group->holders : group->waiters;
            CallSite& call = sites[{site.stack, site.locked_at}];
            call.count += site.count;
            call.time_ns += static_cast<double>(site.time_ns);
        }
    }
    for (const Instance& instance : recorded.instances) {
        Group* group = instance.origin < by_origin.size() ? by_origin[instance.origin] : nullptr;
        if (group != nullptr &&
            (group->busiest == nullptr || instance.wait_ns > group->busiest->wait_ns)) {
            group->busiest = &instance;
        }
    }
    Totals totals;
    for (const auto& [key, group] : groups) {
        if (ProfiledLock lock = summarise(group, recorded);
            lock.acquisitions + lock.contentions + lock.failed_waits + lock.failed_tries > 0) {
            (lock.type == "condition" ? totals.conditions : totals.locks)
                .push_back(std::move(lock));
        }
    }
    for (std::vector<ProfiledLock>* locks : {&totals.locks, &totals.conditions}) {
        std::ranges::stable_sort(*locks, std::greater(), [](const ProfiledLock& lock) {
            return std::pair(lock.wait_total_ns, lock.acquisitions);
        });
    }
    return totals;
}

} // namespace locklab
