#include "profile/analysis/waiters.hpp"

namespace locklab {
namespace {

Waiter::Wants wants_of(const Scene& scene, sampled::SleepId id) {
    using enum sampled::ResourceKind;
    const sampled::Sleep& sleep = scene.sleep(id);
    const sampled::ResourceKind kind = scene.resource(sleep.resource).kind;
    const WaitKind wait = scene.meaning_of_sleep(id).kind;
    if (kind == thread_end || sleep.call == sampled::Call::child) {
        return Waiter::Wants::thread_end;
    }
    const bool is_bare = kind == word && wait == WaitKind::unknown;
    if (kind == mutex || kind == rwlock || kind == file_lock || is_locking(wait) ||
        (is_bare && sleep.value == 2)) {
        return Waiter::Wants::lock;
    }
    return is_bare && sleep.value == 1 ? Waiter::Wants::perhaps_lock : Waiter::Wants::signal;
}

} // namespace

std::vector<Waiter> waiters_in(const Scene& scene, const sampled::Standstill& standstill) {
    std::vector<Waiter> waiters;
    for (const sampled::Blocked& blocked : standstill.blocked) {
        const StackMeaning& meaning = scene.meaning_of_sleep(blocked.sleep);
        waiters.push_back(
            {.process = blocked.process,
             .thread = blocked.thread,
             .wants = wants_of(scene, blocked.sleep),
             .resource = scene.sleep(blocked.sleep).resource,
             .holders = std::vector<unsigned>(blocked.holder == 0 ? 0 : 1, blocked.holder),
             .loss = blocked.loss,
             .is_private = blocked.is_private,
             .may_be_posted = meaning.kind == WaitKind::semaphore,
             .readers = blocked.readers,
             .wants_to_read = meaning.primitive == WaitKind::read_lock,
             .took_read_lock = blocked.took_read_lock});
    }
    return waiters;
}

std::vector<Waiter> waiters_in(const evidence::BlockedProcess& process) {
    std::multimap<std::uint32_t, std::pair<unsigned, bool>> holders;
    for (const evidence::BlockedThread& thread : process.threads) {
        for (const evidence::Claim& held : thread.held) {
            holders.insert({held.lock, {thread.thread, held.shared}});
        }
    }
    constexpr std::array wants{Waiter::Wants::lock, Waiter::Wants::signal,
                               Waiter::Wants::thread_end};
    std::vector<Waiter> waiters;
    for (const evidence::BlockedThread& thread : process.threads) {
        const bool wants_a_lock = thread.awaits == evidence::Awaited::lock;
        // A lock that none of them holds may be released by another process, or by anyone at all.
        Waiter& waiter =
            waiters.emplace_back(Waiter{.process = thread.process,
                                        .thread = thread.thread,
                                        .wants = wants.at(static_cast<std::size_t>(thread.awaits)),
                                        .resource = thread.wanted.lock,
                                        .is_private = !wants_a_lock,
                                        .may_be_posted = thread.wanted.ownerless});
        for (auto [at, end] = holders.equal_range(thread.wanted.lock);
             wants_a_lock && !thread.wanted.ownerless && at != end; ++at) {
            const auto [holder, is_shared] = at->second;
            if (!(is_shared && thread.wanted.shared) &&
                std::ranges::count(waiter.holders, holder) == 0) {
                waiter.holders.push_back(holder);
            }
        }
    }
    return waiters;
}

std::vector<Knot> knots_in(const Scene& scene, const sampled::Standstill& standstill) {
    return find_knots(waiters_in(scene, standstill),
                      {standstill.whole_processes.begin(), standstill.whole_processes.end()});
}

std::vector<Knot> knots_in(const evidence::BlockedProcess& process) {
    std::set<unsigned> whole;
    if (process.is_all_asleep && !process.threads.empty()) {
        whole.insert(process.threads.front().process);
    }
    return find_knots(waiters_in(process), whole);
}

} // namespace locklab
