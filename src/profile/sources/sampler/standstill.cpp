#include "profile/sources/sampler/standstill.hpp"

#include "profile/sources/sampler/holders.hpp"
#include "profile/sources/sampler/looks.hpp"
#include "profile/sources/sampler/taken_locks.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <sys/syscall.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace samples;

constexpr auto settled = 700ms;

std::optional<FutexWait> futex_wait_of(const Task& task) {
    return task.asleep && task.asleep->call ? futex_wait_in(*task.asleep->call) : std::nullopt;
}

class Survey {
public:
    Survey(Watch& watch, Instant now) : watch_(watch), now_(now) {}

    Standstill take() {
        for (const FoundTask& waiter : lock_waiters()) {
            add(waiter);
        }
        // Whole processes only now, as a server's idle threads are many and costly to name.
        for (Process* process : std::set(processes_)) {
            if (std::ranges::all_of(process->tasks, [&](const auto& entry) {
                    return entry.second.has_ended || is_blocked(entry.second);
                })) {
                standstill_.whole_processes.insert(process->id);
                for (auto& [id, task] : process->tasks) {
                    add({.process = process, .task = &task});
                }
            }
        }
        return is_still_true() ? standstill_ : Standstill{};
    }

    std::vector<FoundTask> lock_waiters() {
        std::vector<FoundTask> waiters;
        for (const WaitedWord& word : waited_words(watch_)) {
            std::ranges::copy_if(word.waiters, std::back_inserter(waiters),
                                 [&](const FoundTask& waiter) {
                                     return is_blocked(*waiter.task) && may_be_a_lock(*waiter.task);
                                 });
        }
        return waiters;
    }

    /// Holders of shared locks that are not being watched.
    [[nodiscard]] const std::set<unsigned>& outsiders() const { return outsiders_; }

private:
    bool is_blocked(const Task& task) {
        const Asleep wait = task.asleep.value_or(Asleep{});
        if (task.has_ended || !wait.call || now_ - wait.since < settled) {
            return false;
        }
        const std::optional<FutexWait> futex = futex_wait_in(*wait.call);
        return futex ? !futex->has_timeout : wait.word != 0 || wait.call->number == SYS_wait4;
    }

    bool may_be_a_lock(const Task& task) {
        const Asleep wait = task.asleep.value_or(Asleep{});
        const Word& word = watch_.log.word(wait.word);
        const WaitKind kind = watch_.log.meaning(wait.stack).kind;
        return word.layout != Layout::unknown || (kind == WaitKind::unknown && word.value != 0) ||
               kind == WaitKind::lock || kind == WaitKind::mutex;
    }

    void add(const FoundTask& waiter) {
        if (waiter.task == nullptr || !is_blocked(*waiter.task) ||
            holder_ids_.contains(waiter.task)) {
            return;
        }
        const Asleep wait = waiter.task->asleep.value_or(Asleep{});
        const LockState lock = lock_awaited_by(watch_, waiter);
        holder_ids_[waiter.task] = {waiter, lock.holder_id};
        processes_.insert(waiter.process);
        const bool is_futex = futex_wait_of(*waiter.task).has_value();
        Blocked blocked{.process = waiter.process->id,
                        .thread = waiter.task->id,
                        .stack = watch_.log.named_stack(wait.stack),
                        .word_id = wait.word,
                        .word = watch_.log.named_word(wait.word),
                        .is_private = is_futex && !watch_.log.state(wait.word).key.is_shared(),
                        .holder = lock.holder.task == nullptr ? 0 : lock.holder.task->id,
                        .readers = lock.readers,
                        .wants_to_read =
                            watch_.log.meaning(wait.stack).primitive == WaitKind::read_lock};
        blocked.word.layout = lock.layout;
        blocked.took_read_lock = lock.readers > 0 &&
                                 TakenLocks(watch_, waiter).has_read_lock(lock.address, true) &&
                                 !may_another_read(waiter, wait.word, lock.address);
        if (lock.holder_id != 0 && lock.layout != Layout::thread_end) {
            find_fate(*waiter.process, lock, blocked);
        }
        const bool is_held_here = blocked.fate == HolderFate::alive;
        standstill_.blocked.push_back(std::move(blocked));
        add(is_held_here ? lock.holder : FoundTask{});
    }

    void find_fate(const Process& process, const LockState& lock, Blocked& blocked) {
        if (blocked.is_private) {
            if (lock.holder.process != &process) {
                // Threads made since the fork have higher numbers than the process.
                const unsigned own_id = process.tasks.begin()->second.inner_id;
                const bool is_from_parent =
                    process.status.forked_without_exec &&
                    (lock.holder.task != nullptr || lock.holder_id < own_id);
                blocked.fate =
                    is_from_parent ? HolderFate::left_behind_by_fork : HolderFate::thread_ended;
                blocked.holder = lock.holder_id;
            }
            return;
        }
        if (lock.holder.task != nullptr) {
            return;
        }
        const bool is_ours = !process.is_in_another_namespace || lock.layout == Layout::file;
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
        } else if (lock.layout != Layout::file &&
                   is_known_gone(process, lock.holder_id, !group.empty())) {
            blocked.fate = HolderFate::process_ended;
            blocked.holder = lock.holder_id;
        }
    }

    /// /proc may hide other users' processes, or be absent from a container.
    static bool is_known_gone(const Process& process, unsigned id, bool is_zombie) {
        if (process.is_in_another_namespace) {
            return static_cast<bool>(proc::open_in(process.folder, "root/proc/1"));
        }
        return is_zombie || (::getpgid(static_cast<pid_t>(id)) < 0 && errno == ESRCH);
    }

    /// Whether a thread that does not wait for the lock could be a slow reader of it.
    bool may_another_read(const FoundTask& waiter, WordId word, std::uint64_t lock) {
        constexpr std::size_t most_examined = 256;
        auto& tasks = waiter.process->tasks;
        return tasks.size() > most_examined || std::ranges::any_of(tasks, [&](auto& entry) {
                   Task& task = entry.second;
                   return !task.has_ended && task.asleep.value_or(Asleep{}).word != word &&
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
        return is_same && std::ranges::all_of(processes_, [](const Process* process) {
                   return std::ranges::all_of(
                       proc::numbers_in(process->folder, "task"),
                       [&](unsigned id) { return process->tasks.contains(id); });
               });
    }

    Watch& watch_;
    Instant now_;
    Standstill standstill_;
    std::map<const Task*, std::pair<FoundTask, unsigned>> holder_ids_;
    std::set<Process*> processes_;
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
