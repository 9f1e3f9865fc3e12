#include "profile/sources/sampler/standstill.hpp"

#include "profile/sources/sampler/holders.hpp"
#include "profile/sources/sampler/looks.hpp"
#include "profile/sources/sampler/taken_locks.hpp"
#include "profile/target/descriptors.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <sys/syscall.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace sampled;

constexpr auto settled = 700ms;

class Survey {
public:
    Survey(Watch& watch, Instant now) : watch_(watch), now_(now) {}

    Standstill take() {
        for (const FoundTask& waiter : lock_waiters()) {
            add(waiter);
        }
        // Whole processes only now, as a server's idle threads are many and costly to read.
        for (WatchedProcess* process : std::set(processes_)) {
            if (std::ranges::all_of(process->tasks, [&](const auto& entry) {
                    return entry.second.has_ended || is_blocked(entry.second);
                })) {
                standstill_.whole_processes.push_back(process->id);
                for (auto& [id, task] : process->tasks) {
                    add({.process = process, .task = &task});
                }
            }
        }
        std::ranges::sort(standstill_.whole_processes);
        return is_still_true() ? standstill_ : Standstill{};
    }

    std::vector<FoundTask> lock_waiters() {
        std::vector<FoundTask> waiters;
        for (const AwaitedLock& lock : awaited_locks(watch_)) {
            if (watch_.tables.resource(lock.id).kind != ResourceKind::semaphore) {
                std::ranges::copy_if(
                    lock.waiters, std::back_inserter(waiters),
                    [&](const FoundTask& waiter) { return is_blocked(*waiter.task); });
            }
        }
        return waiters;
    }

    /// Holders of shared locks that are not being watched.
    [[nodiscard]] const std::set<unsigned>& outsiders() const { return outsiders_; }

private:
    [[nodiscard]] bool is_blocked(const Task& task) const {
        if (task.has_ended || !task.asleep || now_ - task.asleep->since < settled) {
            return false;
        }
        const std::optional<proc::BlockedCall> call = task.asleep->call;
        if (!call) {
            return false;
        }
        const bool waits_for_child = call->number == SYS_wait4;
        const bool is_futex = task.asleep->futex.has_value();
        const Sleep& sleep = watch_.sleep_of(task);
        return is_futex ? !sleep.has_timeout
                        : sleep.call == Call::file_lock ||
                              (sleep.call == Call::child && waits_for_child);
    }

    /// With its holder, if that is blocked too, and so on.
    void add(FoundTask waiter) {
        while (waiter.task != nullptr && is_blocked(*waiter.task) &&
               !holder_ids_.contains(waiter.task)) {
            waiter = add_one(waiter);
        }
    }

    FoundTask add_one(const FoundTask& waiter) {
        const Asleep wait = waiter.task->asleep.value_or(Asleep{});
        const ResourceId resource = watch_.tables.sleep(wait.sleep).resource;
        LockState lock = lock_awaited_by(watch_, waiter);
        holder_ids_[waiter.task] = {waiter, lock.holder_id};
        processes_.insert(waiter.process);
        if (lock.kind == ResourceKind::file_lock && !is_only_holder(lock)) {
            lock = {};
        }
        Blocked blocked{.process = waiter.process->id,
                        .thread = waiter.task->id,
                        .sleep = wait.sleep,
                        .is_private = wait.futex && !watch_.tables.resource(resource).is_shared,
                        .holder = lock.holder.task == nullptr ? 0 : lock.holder.task->id,
                        .readers = lock.readers};
        blocked.took_read_lock = lock.readers > 0 &&
                                 TakenLocks(watch_, waiter).has_read_lock(lock.address, true) &&
                                 !may_another_read(waiter, resource, lock.address);
        if (lock.holder_id != 0 && lock.kind != ResourceKind::thread_end) {
            find_loss(*waiter.process, lock, blocked);
        }
        standstill_.blocked.push_back(blocked);
        return blocked.loss == HolderLoss::none ? lock.holder : FoundTask{};
    }

    /// The process that took a file's lock may have left it to a child, and closed its own.
    bool is_only_holder(const LockState& lock) {
        return lock.holder.task == nullptr ||
               std::ranges::all_of(watch_.tree.processes(), [&](const auto& entry) {
                   return proc::holds_file_lock(entry.second.folder, lock.address) ==
                          (&entry.second == lock.holder.process);
               });
    }

    void find_loss(const WatchedProcess& process, const LockState& lock, Blocked& blocked) {
        if (blocked.is_private) {
            if (lock.holder.process != &process) {
                // Threads made since the fork have higher numbers than the process.
                const unsigned own_id = process.tasks.begin()->second.inner_id;
                const bool is_from_parent =
                    process.status.forked_without_exec &&
                    (lock.holder.task != nullptr || lock.holder_id < own_id);
                blocked.loss =
                    is_from_parent ? HolderLoss::left_behind_by_fork : HolderLoss::thread_ended;
                blocked.holder = lock.holder_id;
            }
            return;
        }
        if (lock.holder.task != nullptr) {
            return;
        }
        const bool is_ours =
            !process.is_in_another_namespace || lock.kind == ResourceKind::file_lock;
        const std::string folder = is_ours ? "/proc" : "root/proc";
        const std::string status =
            proc::read_whole(
                proc::open_in(process.folder, fmt::format("{}/{}/status", folder, lock.holder_id)))
                .value_or("");
        const std::vector<unsigned> group = proc::numbers_after(status, "Tgid:");
        if (!group.empty() && status.find("State:\tZ") == std::string::npos) {
            if (is_ours && !watch_.tree.processes().contains(group.front())) {
                outsiders_.insert(group.front());
            }
        } else if (lock.kind != ResourceKind::file_lock &&
                   is_known_gone(process, lock.holder_id, !group.empty())) {
            blocked.loss = HolderLoss::process_ended;
            blocked.holder = lock.holder_id;
        }
    }

    /// /proc may hide other users' processes, or be absent from a container.
    static bool is_known_gone(const WatchedProcess& process, unsigned id, bool is_zombie) {
        if (process.is_in_another_namespace) {
            return static_cast<bool>(proc::open_in(process.folder, "root/proc/1"));
        }
        return is_zombie || (::getpgid(static_cast<pid_t>(id)) < 0 && errno == ESRCH);
    }

    /// Whether a thread that does not wait for the lock could be a slow reader of it.
    bool may_another_read(const FoundTask& waiter, ResourceId resource, std::uint64_t lock) {
        constexpr std::size_t most_examined = 256;
        auto& tasks = waiter.process->tasks;
        return tasks.size() > most_examined || std::ranges::any_of(tasks, [&](auto& entry) {
                   Task& task = entry.second;
                   return !task.has_ended && watch_.sleep_of(task).resource != resource &&
                          ((!task.asleep && !task.last_sample) ||
                           TakenLocks(watch_, {.process = waiter.process, .task = &task})
                               .has_read_lock(lock, false));
               });
    }

    bool is_still_true() {
        const bool is_same = std::ranges::all_of(holder_ids_, [&](const auto& entry) {
            const auto& [waiter, holder_id] = entry.second;
            return lock_awaited_by(watch_, waiter).holder_id == holder_id &&
                   Looks::is_unmoved(*waiter.process, *waiter.task);
        });
        // A thread that was missed may hold a lock, or be about to end a wait.
        return is_same && std::ranges::all_of(processes_, [](const WatchedProcess* process) {
                   return std::ranges::all_of(
                       proc::numbers_in(process->folder, "task"),
                       [&](unsigned id) { return process->tasks.contains(id); });
               });
    }

    Watch& watch_;
    Instant now_;
    Standstill standstill_;
    std::map<const Task*, std::pair<FoundTask, unsigned>> holder_ids_;
    std::set<WatchedProcess*> processes_;
    std::set<unsigned> outsiders_;
};

} // namespace

Standstill find_standstill(Watch& watch, Instant now) {
    if (Survey(watch, now).lock_waiters().empty()) {
        return {};
    }
    watch.tree.refresh(true);
    Survey survey(watch, now);
    Standstill standstill = survey.take();
    for (const unsigned outsider : survey.outsiders()) {
        watch.tree.add_outsider(outsider);
    }
    return standstill;
}

} // namespace locklab
