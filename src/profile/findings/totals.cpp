#include "profile/findings/totals.hpp"

#include <algorithm>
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
    sum.count += more.count;
    sum.total_ns += more.total_ns;
}

void add(Origin& sum, const Origin& more) {
    sum.name = more.name;
    sum.type = more.type;
    sum.instances += more.instances;
    sum.exclusive += more.exclusive;
    sum.shared += more.shared;
    sum.owner_changes += more.owner_changes;
    sum.failed_tries += more.failed_tries;
    add(sum.first_holds, more.first_holds);
    add(sum.sampled_holds, more.sampled_holds);
    if (more.first_use_ns != 0 && (sum.first_use_ns == 0 || more.first_use_ns < sum.first_use_ns)) {
        sum.first_use_ns = more.first_use_ns;
    }
    sum.last_use_ns = std::max(sum.last_use_ns, more.last_use_ns);
    sum.users.insert(more.users.begin(), more.users.end());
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

/// The first holds count as they were timed. The rest count at the mean of their sample.
std::optional<double> estimate_hold_total(const Origin& origin) {
    const TimedHolds& sample =
        origin.sampled_holds.count > 0 ? origin.sampled_holds : origin.first_holds;
    if (sample.count == 0) {
        return std::nullopt;
    }
    const double mean = static_cast<double>(sample.total_ns) / static_cast<double>(sample.count);
    const std::uint64_t untimed =
        origin.exclusive - std::min(origin.exclusive, origin.first_holds.count);
    return static_cast<double>(origin.first_holds.total_ns) + (mean * static_cast<double>(untimed));
}

/// By stack, and for holders where they locked.
using Sites = std::map<std::pair<StackId, CallId>, CallSite>;

/// Everything recorded under one name and type.
struct Group {
    Origin sum;
    Sites waiters;
    Sites holders;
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
    lock.hold_total_ns = estimate_hold_total(sum);
    lock.hold_p50_ns = percentile(sum.holds, 50);
    lock.hold_p99_ns = percentile(sum.holds, 99);
    lock.holds_timed = sum.first_holds.count + sum.sampled_holds.count;
    lock.threads = static_cast<unsigned>(sum.users.size());
    lock.in_use_ns =
        static_cast<double>(sum.last_use_ns - std::min(sum.first_use_ns, sum.last_use_ns));
    lock.waiters = name_sites(group.waiters, recorded);
    lock.holders = name_sites(group.holders, recorded);
    for (const CallSite& waiter : lock.waiters) {
        lock.contentions += waiter.count;
        lock.wait_total_ns += waiter.time_ns;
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
    Totals totals;
    for (const auto& [key, group] : groups) {
        if (ProfiledLock lock = summarise(group, recorded);
            lock.acquisitions + lock.contentions + lock.failed_tries > 0) {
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
