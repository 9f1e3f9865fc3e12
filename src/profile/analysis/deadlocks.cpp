#include "profile/analysis/deadlocks.hpp"

#include <algorithm>

namespace locklab {
namespace {

using sampled::HolderLoss;
using Positions = std::vector<std::size_t>;

class KnotSearch {
public:
    explicit KnotSearch(std::span<const Waiter> waiters)
        : waiters_(waiters), holders_(waiters.size()), behind_(waiters.size()),
          is_reported_(waiters.size()) {
        for (std::size_t at = 0; at < waiters.size(); ++at) {
            by_id_[waiters[at].thread] = at;
            by_resource_[waiters[at].resource].push_back(at);
            by_process_[waiters[at].process].push_back(at);
        }
        for (std::size_t at = 0; at < waiters.size(); ++at) {
            for (const unsigned id : waiters[at].holders) {
                if (const auto holder = by_id_.find(id);
                    holder != by_id_.end() && waiters[at].loss == HolderLoss::none) {
                    holders_[at].push_back(holder->second);
                    behind_[holder->second].push_back(at);
                }
            }
        }
    }

    std::vector<Knot> run(const std::set<unsigned>& whole_processes) {
        for (std::size_t at = 0; at < waiters_.size(); ++at) {
            find_lost_holder(at);
        }
        find_cycles();
        for (const auto& [resource, queue] : by_resource_) {
            find_second_read(queue);
        }
        for (const unsigned process : whole_processes) {
            find_nobody_left(by_process_[process]);
        }
        return std::move(found_);
    }

private:
    void find_lost_holder(std::size_t at) {
        const Waiter& waiter = waiters_[at];
        // The thread that forked lives on under the process's id, and may yet release its lock.
        const bool may_be_released =
            waiter.loss == HolderLoss::left_behind_by_fork && !by_id_.contains(waiter.process);
        if (waiter.loss != HolderLoss::none && !may_be_released && !is_reported_[at]) {
            report(Knot::Kind::lost_holder, by_resource_[waiter.resource], at);
        }
    }

    /// Depth first, with a stack of its own, as a ring may be thousands of threads long.
    void find_cycles() {
        std::vector<std::size_t> tried(waiters_.size());
        std::vector<bool> is_visited(waiters_.size());
        std::vector<bool> is_on_path(waiters_.size());
        for (std::size_t start = 0; start < waiters_.size(); ++start) {
            Positions path(is_visited[start] ? 0 : 1, start);
            while (!path.empty()) {
                const std::size_t at = path.back();
                is_visited[at] = is_on_path[at] = true;
                if (tried[at] == holders_[at].size() || is_reported_[at]) {
                    is_on_path[at] = false;
                    path.pop_back();
                } else if (const std::size_t next = holders_[at][tried[at]++]; is_on_path[next]) {
                    report(next == at ? Knot::Kind::own_lock : Knot::Kind::cycle,
                           {std::ranges::find(path, next), path.end()}, next);
                } else if (!is_visited[next]) {
                    path.push_back(next);
                }
            }
        }
    }

    void find_second_read(const Positions& queue) {
        // To release a read lock and then ask to write is too usual to be judged by the code alone.
        const auto again = std::ranges::find_if(queue, [&](std::size_t at) {
            return waiters_[at].took_read_lock && waiters_[at].wants_to_read;
        });
        if (again != queue.end() &&
            count(queue, &Waiter::took_read_lock) >= waiters_[*again].readers &&
            count(queue, &Waiter::wants_to_read) < queue.size()) {
            report(Knot::Kind::second_read, queue, *again);
        }
    }

    void find_nobody_left(const Positions& all) {
        std::set<std::uint64_t> guessed;
        bool has_lock = false;
        Positions shown;
        for (const std::size_t at : all) {
            const Waiter& waiter = waiters_[at];
            const bool is_held_here =
                !holders_[at].empty() && waiters_[holders_[at].front()].process == waiter.process;
            if (is_reported_[at] || waiter.may_be_posted || (!waiter.is_private && !is_held_here)) {
                return;
            }
            has_lock = has_lock || waiter.wants == Waiter::Wants::lock;
            if (waiter.wants == Waiter::Wants::perhaps_lock) {
                guessed.insert(waiter.resource);
            }
            // Those that hold nothing and are merely idle would bury the others.
            const bool holds_a_lock = std::ranges::any_of(behind_[at], [&](std::size_t other) {
                return waiters_[other].wants != Waiter::Wants::thread_end;
            });
            if (waiter.wants <= Waiter::Wants::perhaps_lock || holds_a_lock ||
                (waiter.wants == Waiter::Wants::signal && !behind_[at].empty())) {
                shown.push_back(at);
            }
        }
        // A wait on one unknown word need not be for a lock at all.
        if (!has_lock && guessed.size() < 2) {
            return;
        }
        const auto reader = std::ranges::find_if(all, [&](std::size_t at) {
            return waiters_[at].took_read_lock ||
                   (waiters_[at].wants_to_read && waiters_[at].readers > 0);
        });
        if (reader != all.end() && count(all, &Waiter::wants_to_read) <= 1) {
            report(Knot::Kind::second_read, shown, *reader);
        } else {
            report(Knot::Kind::nobody_left, shown, shown.front());
        }
    }

    [[nodiscard]] std::size_t count(const Positions& threads, bool Waiter::* flag) const {
        return static_cast<std::size_t>(
            std::ranges::count_if(threads, [&](std::size_t at) { return waiters_[at].*flag; }));
    }

    void report(Knot::Kind kind, Positions threads, std::size_t first) {
        if (std::ranges::any_of(threads, [&](std::size_t at) { return is_reported_[at]; })) {
            return;
        }
        for (const std::size_t at : threads) {
            is_reported_[at] = true;
        }
        const std::size_t in_knot = threads.size();
        for (std::size_t next = 0; next < threads.size(); ++next) {
            for (const std::size_t other : behind_[threads[next]]) {
                if (!is_reported_[other] && waiters_[other].wants != Waiter::Wants::thread_end) {
                    threads.push_back(other);
                }
                is_reported_[other] = true;
            }
        }
        found_.push_back(
            {.kind = kind, .threads = std::move(threads), .in_knot = in_knot, .first = first});
    }

    std::span<const Waiter> waiters_;
    std::map<unsigned, std::size_t> by_id_;
    std::map<std::uint64_t, Positions> by_resource_;
    std::map<unsigned, Positions> by_process_;
    std::vector<Positions> holders_;
    std::vector<Positions> behind_;
    std::vector<bool> is_reported_;
    std::vector<Knot> found_;
};

} // namespace

std::vector<Knot> find_knots(std::span<const Waiter> waiters,
                             const std::set<unsigned>& whole_processes) {
    return KnotSearch(waiters).run(whole_processes);
}

} // namespace locklab
