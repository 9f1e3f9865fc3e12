#include "profile/analysis/queues.hpp"

#include "profile/analysis/thresholds.hpp"

namespace locklab {
namespace {

using namespace sampled;

/// A waiter writes the word too, as it begins to wait and as it takes what it was woken for.
bool is_a_wake(const Scene& scene, const WordWrite& write) {
    const StackMeaning& meaning = scene.meaning(write.stack, 0);
    if (meaning.primitive == WaitKind::signal) {
        return true;
    }
    const Sleep& sleep = scene.sleep(write.sleep);
    const ResourceKind kind = scene.resource(sleep.resource).kind;
    return write.writer != write.sleeper && meaning.user &&
           meaning.primitive != WaitKind::condition && meaning.primitive != WaitKind::semaphore &&
           (kind == ResourceKind::rwlock || sleep.retry != Retry::nothing ||
            scene.waiting_function(write.stack) != scene.waiting_function(sleep.stack));
}

Nature nature_of_call(const Sleep& sleep, const Resource& resource) {
    switch (sleep.call) {
    case Call::unseen:
        return sleep.kernel_function.empty() ||
                       sleep.kernel_function.find("futex") != std::string::npos
                   ? Nature::unseen
                   : Nature::input;
    case Call::timer:
        // A flag that a thread polls for work is clear while it sleeps, and a lock's is set.
        return sleep.retry == Retry::lock || (sleep.retry == Retry::atomic && sleep.value != 0)
                   ? Nature::lock
                   : Nature::nap;
    case Call::read:
        return resource.is_channel() && resource.role != SocketRole::accepted &&
                       (sleep.follows_a_write || resource.role == SocketRole::connected)
                   ? Nature::channel
                   : Nature::input;
    case Call::write:
        return resource.is_channel() ? Nature::channel : Nature::io;
    case Call::connect:
    case Call::disk:
        return Nature::io;
    case Call::page_fault:
        return Nature::unseen;
    case Call::child:
    case Call::clone:
        return Nature::join;
    default:
        return Nature::input;
    }
}

} // namespace

Nature Queues::nature_of_futex(SleepId id) const {
    const Sleep& sleep = scene_->sleep(id);
    const ResourceKind kind = scene_->resource(sleep.resource).kind;
    const WaitKind wait =
        scene_->meaning(subjects_.whole_stack(sleep.stack, sleep.resource), sleep.resource).kind;
    if (sleep.resource == 0) {
        return Nature::unseen;
    }
    // A call that signals can block until earlier waiters have left.
    if (kind == ResourceKind::mutex || kind == ResourceKind::rwlock || is_locking(wait) ||
        wait == WaitKind::signal) {
        return Nature::lock;
    }
    if (kind == ResourceKind::thread_end || wait == WaitKind::join) {
        return Nature::join;
    }
    return wait == WaitKind::idle ? Nature::idle : Nature::signal;
}

Nature Queues::nature_of(SleepId id) const {
    const Sleep& sleep = scene_->sleep(id);
    const Resource& resource = scene_->resource(sleep.resource);
    const StackMeaning& meaning = scene_->meaning_of_sleep(id);
    if (resource.kind == ResourceKind::file_lock || kernel_lock_in(sleep) != KernelLock::none) {
        return Nature::kernel_lock;
    }
    if (sleep.call == Call::futex) {
        return nature_of_futex(id);
    }
    if (sleep.call == Call::stopped || sleep.call == Call::ipc) {
        return Nature::unseen;
    }
    if (sleep.is_uninterruptible && sleep.call != Call::clone) {
        // Some kernels never say where, and then a lock of theirs looks just the same.
        return sleep.kernel_function.empty() && sleep.call != Call::disk ? Nature::unseen
                                                                         : Nature::io;
    }
    // Some runtimes wait for their locks in other ways. The C library's never do.
    if (meaning.kind == WaitKind::lock &&
        (meaning.runtime == nullptr ? sleep.call != Call::timer : !meaning.runtime->calls_back)) {
        return Nature::lock;
    }
    return nature_of_call(sleep, resource);
}

Queues::Queues(const Scene& scene)
    : scene_(&scene), subjects_(scene),
      positions_(scene.evidence().sleeps.size(), ~std::size_t{0}) {
    std::map<SleepId, std::vector<const SleepTotal*>> by_sleep;
    for (const SleepTotal& total : scene.totals().sleeps) {
        by_sleep[total.sleep].push_back(&total);
    }
    // A channel's two directions are two queues.
    std::map<std::tuple<WaitSubject, Nature, bool>, std::pair<WaitQueue, std::map<SleepId, double>>>
        gathered;
    for (const auto& [id, totals] : by_sleep) {
        const Sleep& sleep = scene.sleep(id);
        const WaitSubject subject = subjects_.of_sleep(id);
        const Nature nature = nature_of(id);
        auto& [queue, times] =
            gathered[{subject, nature, nature == Nature::channel && sleep.call == Call::write}];
        queue.subject = subject;
        queue.nature = nature;
        queue.resources.insert(sleep.resource);
        for (const SleepTotal* total : totals) {
            times[id] += static_cast<double>(total->time_ns);
            queue.time_ns += static_cast<double>(total->time_ns);
            queue.wakeups += total->wakeups;
            queue.last_woke_ns = std::max(queue.last_woke_ns, total->last_woke_ns);
            queue.sleepers.insert(total->thread);
            if (total->wakeups > 0) {
                queue.woken[total->thread] += total->wakeups;
            }
        }
    }
    std::vector<std::pair<WaitQueue, std::map<SleepId, double>>*> order;
    for (auto& [key, entry] : gathered) {
        order.push_back(&entry);
    }
    std::ranges::stable_sort(order, std::greater(),
                             [](const auto* entry) { return entry->first.time_ns; });
    for (auto* entry : order) {
        auto& [queue, times] = *entry;
        queue.resources.erase(0);
        queue.main_sleep = largest_in(times);
        for (const auto& [id, time] : times) {
            positions_[id] = queues_.size();
        }
        queues_.push_back(std::move(queue));
    }
    add_wakings();
    for (WaitQueue& queue : queues_) {
        add_members(queue);
    }
}

void Queues::add_wakings() {
    std::map<ResourceId, std::size_t> by_resource;
    for (std::size_t at = queues_.size(); at-- > 0;) {
        for (const ResourceId id : queues_[at].resources) {
            by_resource[id] = at;
        }
    }
    std::set<std::pair<std::uint32_t, SleepId>> answered;
    for (const Round& round : scene_->evidence().rounds) {
        for (const WordWrite& write : round.writes) {
            if (positions_[write.sleep] >= queues_.size()) {
                continue;
            }
            WaitQueue& queue = queues_[positions_[write.sleep]];
            // Only the first counts, so that each is a fair sample of who ends a wait.
            if (write.writer == 0) {
                ++queue.silences;
            } else if (is_a_wake(*scene_, write) &&
                       answered.emplace(write.armed_in, write.sleep).second) {
                queue.wakings.push_back({.waker = write.writer,
                                         .stack = write.stack,
                                         .round = scene_->position_of(write.armed_in),
                                         .calls_the_wait = write.calls_the_wait});
            }
        }
        for (const Holding& holding : round.holdings) {
            if (const auto found = by_resource.find(holding.resource);
                found != by_resource.end() && holding.basis != Basis::none && holding.thread != 0) {
                queues_[found->second].members.insert(holding.thread);
            }
        }
    }
}

void Queues::add_members(WaitQueue& queue) const {
    queue.members.insert(queue.sleepers.begin(), queue.sleepers.end());
    queue.members.erase(0);
    // A pipeline's stages may all wait in one function, each for a queue of its own.
    const auto waits_there_for_another = [&](ThreadId thread) {
        return queue.subject.kind == WaitSubject::Kind::object &&
               std::ranges::any_of(queues_, [&](const WaitQueue& other) {
                   return other.subject.function == queue.subject.function &&
                          other.sleepers.contains(thread);
               });
    };
    for (const Waking& waking : queue.wakings) {
        // Nor is one that never waits at all taking turns.
        const ThreadTotal& total = scene_->total(waking.waker);
        const bool never_waits =
            ratio(total.cpu_ns + total.queued_ns, total.watched_ns) >= thresholds::never_idle &&
            queue.wakeups >= thresholds::least_samples;
        if (!queue.members.contains(waking.waker) &&
            (queue.nature == Nature::lock ||
             (waking.calls_the_wait && !never_waits && !waits_there_for_another(waking.waker)))) {
            queue.members.insert(waking.waker);
        }
    }
}

} // namespace locklab
