#include "profile/sources/sampler/holders.hpp"

#include "profile/sources/sampler/looks.hpp"
#include "profile/sources/sampler/taken_locks.hpp"

#include <algorithm>

#include <sys/syscall.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace samples;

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

/// Those that have used the word, and now wait neither for it nor for anything like it.
std::vector<FoundTask> free_users(Watch& watch, const WaitedWord& word, Process& process) {
    std::vector<FoundTask> users;
    for (const unsigned id : watch.log.state(word.id).users) {
        const auto own = process.tasks.find(id);
        const FoundTask user = own != process.tasks.end()
                                   ? FoundTask{.process = &process, .task = &own->second}
                                   : only_thread_of(watch.tree, id);
        if (user.task != nullptr && !user.task->has_ended && wait_of(user).word == 0) {
            users.push_back(user);
        }
    }
    return users;
}

/// A thread that keeps the lock to itself is never seen to wait for it, so its code has to tell.
class UseByCode {
public:
    UseByCode(Watch& watch, const WaitedWord& word, const LockState& lock)
        : watch_(&watch), word_(&word), address_(lock.address) {}

    bool operator()(const FoundTask& thread) {
        const FoundTask& waiter = word_->waiters.front();
        const WaitKind kind = watch_->log.meaning(wait_of(waiter).stack).kind;
        if (kind == WaitKind::semaphore) {
            return TakenLocks(*watch_, thread).has_semaphore(address_);
        }
        if (kind != WaitKind::unknown || watch_->log.word(word_->id).value == 0) {
            return false;
        }
        if (waiting_function_ == 0) {
            waiting_function_ = TakenLocks(*watch_, waiter).own_function();
        }
        return TakenLocks(*watch_, thread).has_futex(address_, waiting_function_);
    }

private:
    Watch* watch_;
    const WaitedWord* word_;
    std::uint64_t address_;
    std::uint64_t waiting_function_ = 0;
};

/// Threads that have just run, and are not known to use the word.
std::vector<FoundTask> active_strangers(Watch& watch, const WaitedWord& word, const LockState& lock,
                                        Process& process) {
    constexpr std::size_t most_examined = 16;
    std::vector<FoundTask> strangers;
    UseByCode uses_by_its_code(watch, word, lock);
    for (auto& [id, task] : process.tasks) {
        const FoundTask found{.process = &process, .task = &task};
        const bool is_active = !task.asleep || task.last_ran == task.last_look;
        if (task.has_ended || !is_active || watch.log.state(word.id).users.contains(id) ||
            strangers.size() > most_examined) {
            continue;
        }
        if (uses_by_its_code(found)) {
            watch.log.add_user(word.id, id);
        } else {
            strangers.push_back(found);
        }
    }
    return strangers;
}

std::vector<unsigned> ids_of_the_free(const std::vector<FoundTask>& threads) {
    std::vector<unsigned> ids;
    for (const FoundTask& thread : threads) {
        if (wait_of(thread).word == 0) {
            ids.push_back(thread.task->id);
        }
    }
    return ids;
}

std::vector<FoundTask> readers_by_their_code(Watch& watch, const WaitedWord& word,
                                             const LockState& lock, Process& process) {
    constexpr std::size_t most_examined = 64;
    std::vector<FoundTask> readers;
    std::size_t examined = 0;
    for (auto& [id, task] : process.tasks) {
        const FoundTask found{.process = &process, .task = &task};
        const bool has_slept_through =
            task.asleep && task.asleep->since < watch.log.state(word.id).last_without_readers;
        if (!task.has_ended && !has_slept_through && wait_of(found).word != word.id &&
            ++examined <= most_examined &&
            TakenLocks(watch, found).has_read_lock(lock.address, false)) {
            readers.push_back(found);
        }
    }
    return readers;
}

/// `held_since` is a time from which the holder is known to have held it.
void add_hold(Watch& watch, Hold hold, const FoundTask& holder, Instant held_since) {
    const Task& task = *holder.task;
    if (task.asleep) {
        // Then it has let go, or has left the place where it was found.
        if (task.asleep->word == hold.word || Looks::has_run_since(*holder.process, task)) {
            return;
        }
        hold.state = HolderState::asleep;
        hold.stack = task.asleep->stack;
    } else {
        // Where this look cannot tell, the last one that could stands in for it.
        bool& is_preempted = watch.log.state(hold.word).was_holder_preempted;
        is_preempted = hold.is_recorded_holder &&
                       Looks::is_preempted(*holder.process, task).value_or(is_preempted);
        hold.state = is_preempted ? HolderState::preempted : HolderState::running;
    }
    if (!task.asleep && task.last_sample) {
        hold.stack = watch.stack_of(*holder.process, *task.last_sample);
        hold.is_stack_from_hold = static_cast<double>(task.last_sample->time_ns) >
                                  nanoseconds_in(held_since.time_since_epoch());
    }
    const double time_ns = std::exchange(hold.time_ns, 0);
    const std::size_t entry = watch.log.entry_for(hold);
    ++watch.log.samples().holds[entry].count;
    watch.log.samples().holds[entry].time_ns += time_ns;
}

/// One slow reader is no starvation. Several that keep running, and never leave a gap, are.
void note_passing_over(Watch& watch, const WaitedWord& word, Instant now) {
    for (const FoundTask& waiter : word.waiters) {
        std::optional<Asleep>& wait = waiter.task->asleep;
        if (wait && now - wait->since > 100ms &&
            watch.log.meaning(wait->stack).primitive == WaitKind::write_lock) {
            watch.log.word(word.id).passed_over_ns += nanoseconds_in(now - wait->passed_over_until);
            wait->passed_over_until = now;
        }
    }
}

} // namespace

std::vector<WaitedWord> waited_words(Watch& watch) {
    std::map<WordId, std::vector<FoundTask>> waiters;
    watch.for_each_task([&](Process& process, Task& task) {
        if (!task.asleep || task.asleep->word == 0) {
            return;
        }
        const Layout layout = watch.log.word(task.asleep->word).layout;
        const WaitKind kind = watch.log.meaning(task.asleep->stack).kind;
        const bool is_idle = kind == WaitKind::idle || kind == WaitKind::join ||
                             (kind == WaitKind::condition && layout != Layout::mutex);
        if (!is_idle && layout != Layout::thread_end) {
            waiters[task.asleep->word].push_back({.process = &process, .task = &task});
        }
    });
    std::vector<WaitedWord> words;
    for (auto& [id, tasks] : waiters) {
        words.push_back({.id = id, .waiters = std::move(tasks)});
    }
    return words;
}

LockState lock_awaited_by(Watch& watch, const FoundTask& waiter) {
    const Asleep& wait = wait_of(waiter);
    const proc::BlockedCall call = wait.call.value_or(proc::BlockedCall{});
    if (const std::optional<FutexWait> futex = futex_wait_in(call)) {
        return read_lock_state(watch.tree, *waiter.process, *futex, watch.log.meaning(wait.stack));
    }
    if (call.number == SYS_wait4) {
        const FoundTask child =
            watch.tree.find(*waiter.process, static_cast<unsigned>(call.arguments[0]));
        return {.layout = Layout::thread_end,
                .holder =
                    child.task == nullptr ? child : only_thread_of(watch.tree, child.process->id)};
    }
    if (watch.log.word(wait.word).layout != Layout::file) {
        return {};
    }
    const unsigned holder = proc::file_lock_holder(
        proc::read_whole(proc::open_in({}, "/proc/locks")).value_or(""), waiter.process->id);
    return {
        .layout = Layout::file, .holder_id = holder, .holder = only_thread_of(watch.tree, holder)};
}

void note_holders(Watch& watch, const WaitedWord& word) {
    const Instant now = std::chrono::steady_clock::now();
    double time_ns = 0;
    // A holder that let go would have woken the waiter that has waited longest.
    Instant held_since = now;
    for (const FoundTask& waiter : word.waiters) {
        time_ns += waiter.task->look_weight_ns;
        held_since = word.waiters.size() <= 2 ? std::min(held_since, wait_of(waiter).since) : now;
    }
    if (time_ns == 0) {
        return;
    }
    Process& process = *word.waiters.front().process;
    const LockState lock = lock_awaited_by(watch, word.waiters.front());
    if (lock.holder.task != nullptr) {
        add_hold(watch, {.word = word.id, .time_ns = time_ns}, lock.holder, held_since);
    }
    if (lock.layout != Layout::unknown && lock.readers == 0) {
        watch.log.state(word.id).last_without_readers = now;
        return;
    }
    const std::vector<FoundTask> strangers = active_strangers(watch, word, lock, process);
    std::vector<FoundTask> candidates = free_users(watch, word, process);
    Word& seen = watch.log.word(word.id);
    ++seen.looks;
    seen.looks_with_a_free_user += candidates.empty() ? 0U : 1U;
    seen.looks_with_a_stranger += strangers.empty() ? 0U : 1U;
    seen.most_waiters = std::max(seen.most_waiters, static_cast<unsigned>(word.waiters.size()));
    if (candidates.empty()) {
        watch.log.add_free_strangers(word.id, ids_of_the_free(strangers));
    }
    if (candidates.empty() || lock.readers > 0) {
        candidates.insert(candidates.end(), strangers.begin(), strangers.end());
    }
    if (lock.readers >= 2 && candidates.size() >= 2) {
        note_passing_over(watch, word, now);
    }
    bool is_sure = false;
    if (lock.readers > 0) {
        std::vector<FoundTask> readers = readers_by_their_code(watch, word, lock, process);
        is_sure = readers.size() == lock.readers;
        // Failing their code, several readers are probably the threads that keep running, if their
        // number fits. One may be any.
        if (is_sure || lock.readers == 1 || candidates.size() != lock.readers) {
            candidates = std::move(readers);
        }
    }
    if (candidates.size() > std::max(lock.readers, 1U)) {
        return;
    }
    for (const FoundTask& holder : candidates) {
        add_hold(watch,
                 {.word = word.id,
                  .is_recorded_holder = is_sure,
                  .time_ns = time_ns / static_cast<double>(candidates.size())},
                 holder, held_since);
    }
}

} // namespace locklab
