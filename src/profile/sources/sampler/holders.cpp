#include "profile/sources/sampler/holders.hpp"

#include "profile/sources/sampler/looks.hpp"
#include "profile/sources/sampler/taken_locks.hpp"
#include "profile/target/descriptors.hpp"

#include <algorithm>

#include <sys/syscall.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace sampled;

const Asleep& wait_of(const FoundTask& waiter) {
    static const Asleep none{};
    return waiter.task->asleep ? *waiter.task->asleep : none;
}

FoundTask only_thread_of(ProcessTree& tree, unsigned process_id) {
    const auto found = tree.processes().find(process_id);
    if (found == tree.processes().end() || found->second.tasks.size() != 1) {
        return {};
    }
    return {.process = &found->second, .task = &found->second.tasks.begin()->second};
}

class LockReader {
public:
    LockReader(Watch& watch, const AwaitedLock& awaited, Instant now)
        : watch_(watch), waiter_(awaited.waiters.front()), now_(now), held_since_(now),
          lock_(lock_awaited_by(watch, waiter_)),
          seen_{.resource = awaited.id,
                .waiters = static_cast<std::uint32_t>(awaited.waiters.size()),
                .readers = lock_.readers} {
        // A holder that let go would have woken the waiter that has waited longest.
        for (const FoundTask& waiter : awaited.waiters) {
            held_since_ =
                awaited.waiters.size() <= 2 ? std::min(held_since_, wait_of(waiter).since) : now;
        }
    }

    void note() {
        const std::size_t before = watch_.round.holdings.size();
        const ResourceKind kind = watch_.tables.resource(seen_.resource).kind;
        if (lock_.holder.task != nullptr) {
            add(lock_.holder, Basis::named_by_lock);
        } else if (lock_.readers > 0) {
            add_readers();
        } else if (kind == ResourceKind::word || kind == ResourceKind::semaphore) {
            add_users(kind);
        }
        if (watch_.round.holdings.size() == before && kind != ResourceKind::word &&
            kind != ResourceKind::semaphore) {
            watch_.round.holdings.push_back(seen_);
        }
    }

private:
    [[nodiscard]] bool waits_here(const Task& task) const {
        return watch_.sleep_of(task).resource == seen_.resource;
    }

    void add(const FoundTask& holder, Basis basis) {
        Task& task = *holder.task;
        Holding holding = seen_;
        holding.basis = basis;
        holding.thread = task.record;
        if (task.asleep) {
            // Then it has let go, or has left the place where it was found.
            if ((waits_here(task) && now_ - task.asleep->since < 200ms) ||
                holder.process->has_run_since_look(task)) {
                return;
            }
            const Sleep& sleep = watch_.sleep_of(task);
            holding.state =
                sleep.call == Call::stopped ? HolderState::stopped : HolderState::asleep;
            holding.stack = sleep.stack;
        } else {
            // Where this look cannot tell, the last one that could stands in for it.
            task.was_preempted =
                basis == Basis::named_by_lock &&
                Looks::is_preempted(*holder.process, task).value_or(task.was_preempted);
            holding.state = task.was_preempted ? HolderState::preempted : HolderState::running;
        }
        if (!task.asleep && task.last_sample) {
            holding.stack = watch_.stack_of(*holder.process, *task.last_sample);
            holding.is_stack_current = static_cast<double>(task.last_sample->time_ns) >
                                       nanoseconds_in(held_since_.time_since_epoch());
        }
        watch_.round.holdings.push_back(holding);
    }

    void add_readers() {
        constexpr std::size_t most_examined = 64;
        std::vector<FoundTask> readers;
        std::size_t examined = 0;
        for (auto& [id, task] : waiter_.process->tasks) {
            const FoundTask found{.process = waiter_.process, .task = &task};
            if (!task.has_ended && !waits_here(task) && ++examined <= most_examined &&
                TakenLocks(watch_, found).has_read_lock(lock_.address, false)) {
                readers.push_back(found);
            }
        }
        for (const FoundTask& reader : readers) {
            add(reader,
                readers.size() == lock_.readers ? Basis::reads_by_code : Basis::uses_by_code);
        }
    }

    /// A thread that keeps the lock to itself is never seen to wait for it, so its code has to
    /// tell.
    void add_users(ResourceKind kind) {
        constexpr std::size_t most_examined = 8;
        std::size_t examined = 0;
        for (auto& [id, task] : waiter_.process->tasks) {
            const FoundTask found{.process = waiter_.process, .task = &task};
            if (task.has_ended || waits_here(task) || now_ - task.last_code_check < 100ms ||
                (now_ - task.last_ran > 2s && now_ - task.found > 2s) ||
                ++examined > most_examined) {
                continue;
            }
            task.last_code_check = now_;
            TakenLocks taken(watch_, found);
            if (kind == ResourceKind::semaphore
                    ? taken.has_semaphore(lock_.address)
                    : taken.has_futex(lock_.address, TakenLocks(watch_, waiter_).own_function())) {
                add(found, Basis::uses_by_code);
            }
        }
    }

    Watch& watch_;
    FoundTask waiter_;
    Instant now_;
    Instant held_since_;
    LockState lock_;
    Holding seen_;
};

void note_joins(Watch& watch) {
    watch.for_each_task([&](WatchedProcess& process, Task& task) {
        const ResourceId id = watch.sleep_of(task).resource;
        if (watch.tables.resource(id).kind != ResourceKind::thread_end) {
            return;
        }
        if (const Task* awaited =
                lock_awaited_by(watch, {.process = &process, .task = &task}).holder.task) {
            watch.round.holdings.push_back({.resource = id,
                                            .waiters = 1,
                                            .basis = Basis::named_by_lock,
                                            .thread = awaited->record});
        }
    });
}

} // namespace

std::vector<AwaitedLock> awaited_locks(Watch& watch) {
    std::map<ResourceId, std::vector<FoundTask>> waiters;
    watch.for_each_task([&](WatchedProcess& process, Task& task) {
        const Sleep& sleep = watch.sleep_of(task);
        const ResourceKind kind = watch.tables.resource(sleep.resource).kind;
        const WaitKind wait = watch.tables.meaning(sleep.stack).kind;
        const bool may_be_a_lock =
            kind == ResourceKind::word
                ? is_locking(wait) || (wait == WaitKind::unknown && sleep.value != 0)
                : kind != ResourceKind::thread_end && kind != ResourceKind::condition &&
                      kind < ResourceKind::pipe;
        if (sleep.resource != 0 && wait != WaitKind::idle && may_be_a_lock) {
            waiters[sleep.resource].push_back({.process = &process, .task = &task});
        }
    });
    std::vector<AwaitedLock> locks;
    for (auto& [id, tasks] : waiters) {
        locks.push_back({.id = id, .waiters = std::move(tasks)});
    }
    std::ranges::stable_sort(locks, std::greater(),
                             [](const AwaitedLock& lock) { return lock.waiters.size(); });
    return locks;
}

LockState lock_awaited_by(Watch& watch, const FoundTask& waiter) {
    const Asleep& wait = wait_of(waiter);
    const Sleep& sleep = watch.tables.sleep(wait.sleep);
    if (wait.futex) {
        return read_lock_state(watch.tree, *waiter.process, *wait.futex,
                               watch.tables.meaning(sleep.stack));
    }
    if (sleep.retry == Retry::lock && wait.lock_address != 0) {
        return read_pthread_mutex(watch.tree, *waiter.process, wait.lock_address);
    }
    if (wait.call && wait.call->number == SYS_wait4) {
        const FoundTask child =
            watch.tree.find(*waiter.process, static_cast<unsigned>(wait.call->arguments[0]));
        return {.kind = ResourceKind::thread_end,
                .holder =
                    child.task == nullptr ? child : only_thread_of(watch.tree, child.process->id)};
    }
    if (sleep.call != Call::file_lock) {
        return {.address = wait.lock_address};
    }
    const unsigned taker =
        proc::file_lock_taker(proc::read_whole(proc::open_in({}, "/proc/locks")).value_or(""),
                              waiter.process->id, wait.lock_address);
    return {.kind = ResourceKind::file_lock,
            .address = wait.lock_address,
            .holder_id = taker,
            .holder = only_thread_of(watch.tree, taker)};
}

void note_holders(Watch& watch, Instant now) {
    // A key round has room for every lock of a large hang.
    const std::size_t most_read = watch.round.is_key ? 2048 : 32;
    const std::vector<AwaitedLock> locks = awaited_locks(watch);
    for (const AwaitedLock& lock : std::span(locks).first(std::min(locks.size(), most_read))) {
        LockReader(watch, lock, now).note();
        watch.last_change =
            now - wait_of(lock.waiters.front()).since < 1s ? now : watch.last_change;
    }
    if (watch.round.is_key) {
        note_joins(watch);
    }
}

} // namespace locklab
