#include "profile/sampler/holders.hpp"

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

/// With no watchpoint to name them, the readers are among the threads that are getting on.
std::vector<FoundTask> active_threads(Process& process, Instant now) {
    std::vector<FoundTask> active;
    for (auto& [id, task] : process.tasks) {
        const FoundTask found{.process = &process, .task = &task};
        if (!task.has_ended && now - task.last_ran < 100ms && wait_of(found).word == 0) {
            active.push_back(found);
        }
    }
    return active;
}

/// `held_since` is a time from which the holder is known to have held it.
void add_hold(Watch& watch, Hold hold, const FoundTask& holder, Instant held_since) {
    const Task& task = *holder.task;
    const double time_ns = std::exchange(hold.time_ns, 0);
    const auto add = [&](HolderState state, double share) {
        if (share > 0) {
            hold.state = state;
            Hold& entry = watch.log.samples().holds[watch.log.entry_for(hold)];
            ++entry.count;
            entry.time_ns += share * time_ns;
        }
    };
    if (task.asleep) {
        hold.stack = task.asleep->stack;
        // Then it has just let go.
        add(HolderState::asleep, task.asleep->word == hold.word ? 0 : 1);
        return;
    }
    if (task.last_sample) {
        hold.stack = watch.stack_of(*holder.process, *task.last_sample);
        hold.is_stack_from_hold = static_cast<double>(task.last_sample->time_ns) >
                                  nanoseconds_in(held_since.time_since_epoch());
    }
    add(HolderState::running, 1 - task.queued_share);
    add(HolderState::preempted, task.queued_share);
}

void note_passing_over(Watch& watch, const WaitedWord& word, Instant now) {
    const Instant last_cycled = watch.log.state(word.id).last_cycled;
    for (const FoundTask& waiter : word.waiters) {
        std::optional<Asleep>& wait = waiter.task->asleep;
        if (wait && wait->since < last_cycled && now - wait->since > 50ms &&
            now - last_cycled < 2s) {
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
    std::vector<FoundTask> users = free_users(watch, word, process);
    Word& seen = watch.log.word(word.id);
    ++seen.looks;
    seen.looks_with_a_free_user += users.empty() ? 0U : 1U;
    seen.most_waiters = std::max(seen.most_waiters, static_cast<unsigned>(word.waiters.size()));
    WordState& state = watch.log.state(word.id);
    state.waited_ns += time_ns;
    if (state.readers != 0 && lock.readers > state.readers) {
        state.last_cycled = now;
    }
    state.readers = lock.readers;
    note_passing_over(watch, word, now);

    if (lock.holder.task != nullptr) {
        add_hold(watch, {.word = word.id, .time_ns = time_ns}, lock.holder, held_since);
        return;
    }
    users = users.empty() && lock.readers > 0 ? active_threads(process, now) : users;
    const std::size_t holders = lock.layout == Layout::unknown ? 1 : lock.readers;
    for (const FoundTask& user : users.size() <= holders ? users : std::vector<FoundTask>{}) {
        add_hold(watch,
                 {.word = word.id,
                  .is_recorded_holder = lock.readers == users.size(),
                  .time_ns = time_ns / static_cast<double>(users.size())},
                 user, now);
    }
}

} // namespace locklab
