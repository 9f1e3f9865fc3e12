#include "profile/session/totals.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace locklab {
namespace {

using namespace recording;

class Spread {
public:
    void add(const Durations& durations) {
        std::ranges::transform(buckets_, durations.buckets, buckets_.begin(), std::plus());
        longest_ = std::max<std::uint64_t>(longest_, durations.longest);
    }

    void add(std::uint64_t time) {
        ++buckets_.at(Durations::bucket_of(time));
        longest_ = std::max(longest_, time);
    }

    /// Nothing if it is empty. 100 gives the longest, exactly.
    [[nodiscard]] std::optional<double> percentile(unsigned percent) const {
        const std::uint64_t count = std::reduce(buckets_.begin(), buckets_.end());
        std::uint64_t seen = 0;
        for (std::size_t bucket = 0; count > 0 && bucket < buckets_.size(); ++bucket) {
            if (seen += buckets_.at(bucket); seen * 100 >= count * percent) {
                return static_cast<double>(
                    percent == 100 ? longest_ : std::min(Durations::middle_of(bucket), longest_));
            }
        }
        return std::nullopt;
    }

private:
    std::array<std::uint64_t, std::tuple_size_v<decltype(Durations::buckets)>> buckets_{};
    std::uint64_t longest_ = 0;
};

/// Everything recorded under one name.
struct Account {
    ProfiledLock lock;
    Spread waits;
    Spread holds;
    double first_total_ns = 0;
    std::uint64_t first_count = 0;
    double sampled_total_ns = 0;
    std::uint64_t sampled_count = 0;
    std::uint64_t first_use_ns = ~std::uint64_t{0};
    std::uint64_t last_use_ns = 0;
    std::array<std::uint64_t, std::tuple_size_v<decltype(Origin::users)>> users{};
    /// By stack, and for holders where they locked.
    std::map<std::pair<std::uint32_t, std::uint64_t>, CallSite> waiters;
    std::map<std::pair<std::uint32_t, std::uint64_t>, CallSite> holders;

    void add(const Tally& tally) {
        lock.acquisitions += tally.exclusive + tally.shared;
        lock.shared_acquisitions += tally.shared;
        lock.owner_changes += tally.owner_changes;
        lock.failed_tries += tally.failed_tries;
    }

    void add(const Origin& origin) {
        add(origin.tally);
        lock.instances += origin.instances;
        waits.add(origin.waits);
        holds.add(origin.holds);
        first_total_ns += static_cast<double>(origin.first_holds.total_ns);
        first_count += origin.first_holds.count;
        sampled_total_ns += static_cast<double>(origin.sampled_holds.total_ns);
        sampled_count += origin.sampled_holds.count;
        first_use_ns = origin.first_use_ns == 0
                           ? first_use_ns
                           : std::min<std::uint64_t>(first_use_ns, origin.first_use_ns);
        last_use_ns = std::max<std::uint64_t>(last_use_ns, origin.last_use_ns);
        std::ranges::transform(users, origin.users, users.begin(), std::bit_or());
    }

    void add(const Site& site, std::uint64_t count, std::uint64_t time) {
        CallSite& call =
            (site.role == Role::held ? holders : waiters)[{site.stack, site.locked_at.bits}];
        call.count += count;
        call.time_ns += static_cast<double>(time);
        if (site.role == Role::waited) {
            lock.contentions += count;
            lock.wait_total_ns += static_cast<double>(time);
        }
    }
};

std::vector<CallSite>
name_sites(const std::map<std::pair<std::uint32_t, std::uint64_t>, CallSite>& sites, Names& names) {
    std::vector<CallSite> named;
    for (const auto& [key, site] : sites) {
        named.push_back({.place = names.place(key.first, {key.second}),
                         .count = site.count,
                         .time_ns = site.time_ns});
    }
    std::ranges::stable_sort(named, std::greater(), &CallSite::time_ns);
    return named;
}

/// The first holds count as they were timed. The rest count at the mean of their sample.
ProfiledLock close_account(const Account& account, Names& names) {
    ProfiledLock lock = account.lock;
    lock.wait_p50_ns = account.waits.percentile(50);
    lock.wait_p99_ns = account.waits.percentile(99);
    lock.wait_max_ns = account.waits.percentile(100);
    lock.hold_p50_ns = account.holds.percentile(50);
    lock.hold_p99_ns = account.holds.percentile(99);
    lock.holds_timed = account.first_count + account.sampled_count;
    if (lock.holds_timed > 0) {
        const double mean =
            account.sampled_count > 0
                ? account.sampled_total_ns / static_cast<double>(account.sampled_count)
                : account.first_total_ns / static_cast<double>(account.first_count);
        const std::uint64_t exclusive =
            std::max(lock.acquisitions - lock.shared_acquisitions, account.first_count);
        lock.hold_total_ns =
            account.first_total_ns + (mean * static_cast<double>(exclusive - account.first_count));
        lock.in_use_ns = static_cast<double>(account.last_use_ns -
                                             std::min(account.first_use_ns, account.last_use_ns));
    }
    for (const std::uint64_t bits : account.users) {
        lock.threads += static_cast<unsigned>(std::popcount(bits));
    }
    lock.waiters = name_sites(account.waiters, names);
    lock.holders = name_sites(account.holders, names);
    return lock;
}

class Books {
public:
    Books(const Recording& recording, Names& names)
        : by_origin_(recording.origins.size() + 1, &unknown_) {
        constexpr std::array type_names{"mutex", "rwlock", "spinlock", "semaphore", "condition"};
        for (std::uint32_t id = 1; id < by_origin_.size(); ++id) {
            const std::string name = names.origin(id);
            const std::string type = type_names.at(
                static_cast<std::size_t>(recording.origins[id].type) % type_names.size());
            Account& account = accounts[{name, type}];
            account.lock.name = name;
            account.lock.type = type;
            account.add(recording.origins[id]);
            by_origin_[id] = &account;
        }
    }

    Account& of(std::uint64_t origin) {
        return origin < by_origin_.size() ? *by_origin_[origin] : unknown_;
    }

    std::map<std::pair<std::string, std::string>, Account> accounts;

private:
    Account unknown_;
    std::vector<Account*> by_origin_;
};

/// What threads had not yet handed in when they ended, or were killed.
void add_threads(const Recording& recording, std::uint64_t end_ns, Books& books) {
    for (const Thread& thread :
         std::span(recording.threads)
             .first(std::min(recording.slots_used.load(), Recording::most_threads))) {
        for (const Thread::CachedTally& cached : thread.tallies) {
            books.of(cached.origin).add(cached.tally);
        }
        const bool is_waiting = thread.waiting != Waiting::no && thread.wait_began_ns < end_ns;
        if (const std::uint64_t time =
                is_waiting ? end_ns - thread.wait_began_ns : thread.unbooked_wait_ns;
            time != 0) {
            const Site& site = recording.sites[thread.wait_site];
            books.of(site.origin).add(site, 1, time);
            books.of(site.origin).waits.add(time);
        }
    }
}

} // namespace

void add_up(const Recording& recording, Names& names, std::uint64_t end_ns, Profile& profile) {
    Books books(recording, names);
    add_threads(recording, end_ns, books);
    std::set<std::array<std::string, 3>> nested_seen;
    for (std::uint32_t id = 1; id <= recording.sites.size(); ++id) {
        const Site& site = recording.sites[id];
        if (site.count != 0 && site.role != Role::waited_holding_another) {
            books.of(site.origin).add(site, site.count, site.time_ns);
        } else if (site.count != 0) {
            OrderEdge edge{.from = names.origin(site.outer, true),
                           .to = names.origin(site.origin, true),
                           .from_site = names.site(site.locked_at),
                           .place = names.place(site.stack)};
            if (nested_seen.insert({edge.from, edge.to, edge.place.site}).second) {
                profile.nested_waits.push_back(std::move(edge));
            }
        }
    }
    for (const auto& [key, account] : books.accounts) {
        if (account.lock.acquisitions + account.lock.contentions + account.lock.failed_tries > 0) {
            (account.lock.type == "condition" ? profile.conditions : profile.locks)
                .push_back(close_account(account, names));
        }
    }
    for (std::vector<ProfiledLock>* locks : {&profile.locks, &profile.conditions}) {
        std::ranges::stable_sort(*locks, std::greater(), [](const ProfiledLock& lock) {
            return std::pair(lock.wait_total_ns, lock.acquisitions);
        });
    }
}

std::map<std::string, std::uint64_t> count_dropped(const Recording& recording) {
    std::map<std::string, std::uint64_t> dropped{
        {"calls on locks beyond the limit",
         recording.locks.refusals() + recording.origins.refusals()},
        {"calls by threads beyond the limit", recording.calls_without_thread},
        {"holds nested too deeply to follow", recording.holds_too_deep},
        {"lock orders with over six locks held, which are kept in part", recording.nestings_cut},
        {"lock-order records", recording.nestings.refusals()},
        {"waits and holds at further call sites", recording.sites.refusals()},
        {"stacks", recording.stacks.refusals() + recording.modules.refusals()}};
    std::erase_if(dropped, [](const auto& entry) { return entry.second == 0; });
    return dropped;
}

} // namespace locklab
