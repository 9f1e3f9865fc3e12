#include "profile/sources/sampler/looks.hpp"

#include "base/text/strings.hpp"

#include <algorithm>

#include <sched.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace sampled;

std::uint32_t clipped(std::uint64_t count) {
    return static_cast<std::uint32_t>(std::min<std::uint64_t>(count, ~std::uint32_t{0}));
}

/// An exec by another thread gives this id that thread's counts, which may be lower.
std::uint32_t rise(std::uint64_t before, std::uint64_t after, std::uint64_t unit = 1) {
    return clipped((after / unit) - (std::min(before, after) / unit));
}

} // namespace

void Looks::glance() {
    watch_->for_each_task([&](const WatchedProcess&, Task& task) {
        if (task.syscall && task.last_ran == task.last_look) {
            task.glanced = proc::read_short(task.syscall);
        }
    });
}

void Looks::look_round(Instant now) {
    // In a small program even an idle thread is worth a look each time.
    const bool can_skip = !watch_->round.is_key && watch_->tree.task_count() > 128;
    switch_counts_left_ = 4;
    watch_->for_each_task([&](WatchedProcess& process, Task& task) {
        if (!can_skip || task.next_look <= now) {
            look_at(process, task, now);
        }
    });
}

Look Looks::read_times(WatchedProcess& process, Task& task, Instant now) {
    const bool is_first = task.last_look == Instant{};
    const auto since_start = [&](Instant time) {
        return static_cast<std::uint64_t>(nanoseconds_in(time - watch_->started));
    };
    Look look{.thread = task.record,
              .presence = is_first ? Presence::first_seen : Presence::present,
              .covers_us =
                  is_first ? 0 : rise(since_start(task.last_look), since_start(now), 1000)};
    task.last_look = now;
    if (!has_scheduler_times_) {
        look.cpu_us = task.asleep ? 0 : look.covers_us;
    } else if (const std::optional<proc::SchedulerTimes> times = process.times_of(task)) {
        const proc::SchedulerTimes before = task.times.value_or(*times);
        look.cpu_us = rise(before.cpu_ns, times->cpu_ns, 1000);
        look.queued_us = rise(before.queued_ns, times->queued_ns, 1000);
        look.turns = rise(before.turns, times->turns);
        // One that was born since the last round did all its work during the watch.
        if (is_first && watch_->round.number > 0) {
            look.covers_us = look.cpu_us = rise(0, times->cpu_ns, 1000);
        }
        task.times = times;
    } else {
        // Most likely it has ended, at a time that is not known.
        look.covers_us = 0;
        task.times.reset();
    }
    task.switching.switches += look.turns;
    task.switching.cpu_ns += look.cpu_us * 1e3;
    watch_->round.probed_ns +=
        task.probe && !task.burst_cpu_ns ? std::uint64_t{look.cpu_us} * 1000 : 0;
    // A wait for a CPU is booked only when it ends.
    task.queued_share = look.cpu_us > 0
                            ? look.queued_us / (static_cast<double>(look.cpu_us) + look.queued_us)
                            : (is_first || task.asleep ? 0 : 1);
    return look;
}

/// The file that has them is slow to read, so only a few threads that queue for CPUs get this.
void Looks::count_switches(const WatchedProcess& process, Task& task, Look& look, Instant now) {
    const auto before = std::exchange(task.switch_counts, std::nullopt);
    const bool is_wanted = before || (look.queued_us > look.covers_us / 10 && look.turns > 1);
    if (!is_wanted || switch_counts_left_ == 0 || now - task.last_futex_wait > 1s) {
        return;
    }
    --switch_counts_left_;
    const std::string status = proc::read_whole(process.open_file(task.id, "status")).value_or("");
    const std::vector<unsigned> sleeps = proc::numbers_after(status, "voluntary_ctxt_switches:");
    const std::vector<unsigned> preemptions =
        proc::numbers_after(status, "nonvoluntary_ctxt_switches:");
    if (!sleeps.empty() && !preemptions.empty()) {
        task.switch_counts = {sleeps.front(), preemptions.front()};
        look.sleeps = before ? rise(before->first, sleeps.front()) : 0;
        look.preemptions = before ? rise(before->second, preemptions.front()) : 0;
    }
}

/// A stopped thread still shows the call that the stop interrupted.
void Looks::check_for_stop(const WatchedProcess& process, const Task& task, Asleep& asleep) {
    if (!std::exchange(asleep.was_checked_for_stop, true) && process.status_of(task).is_stopped()) {
        asleep.sleep = watch_->tables.add_sleep(
            {.stack = watch_->tables.sleep(asleep.sleep).stack, .call = Call::stopped});
        asleep.futex.reset();
    }
}

/// Returns whether it is in the same wait as before.
bool Looks::update_sleep(WatchedProcess& process, Task& task, bool has_run, Instant now) {
    bool is_same_wait = task.asleep && !has_run;
    // One that has just been woken has not run yet either, so a short sleep is looked at again.
    if (task.asleep && (is_same_wait ? !std::exchange(task.asleep->was_seen_twice, true) ||
                                           now - task.asleep->since < 50ms
                                     : !has_scheduler_times_)) {
        is_same_wait = process.call_of(task) == task.asleep->call && task.asleep->call;
    }
    if (!is_same_wait) {
        task.asleep = sleeps_->find(process, task);
    }
    if (task.asleep) {
        if (!is_same_wait) {
            task.asleep->since = watch_->last_change = now;
            task.last_futex_wait = task.asleep->futex ? now : task.last_futex_wait;
        } else if (now - task.asleep->since > 30ms) {
            check_for_stop(process, task, *task.asleep);
        }
        task.next_look = now + std::min<Instant::duration>((now - task.asleep->since) / 2, 600ms);
    }
    task.glanced.reset();
    return is_same_wait;
}

/// Threads name themselves soon after they start.
void Looks::update_name(const WatchedProcess& process, Task& task, bool is_first, Instant now) {
    if (is_first) {
        task.found = watch_->last_change = now;
    }
    if (is_first || (now - task.found > 100ms && !std::exchange(task.has_final_name, true))) {
        if (const std::optional<std::string> name = process.read_file(task, "comm")) {
            watch_->tables.name_thread(task.record, printable(trim(*name)));
        }
    }
}

/// A periodic worker may use no more CPU time than a wait that only times out.
bool Looks::has_done_io(const WatchedProcess& process, Task& task, SleepId sleep_before,
                        Instant now) {
    if (!task.asleep || task.asleep->sleep != sleep_before || !task.asleep->futex ||
        !task.asleep->futex->has_timeout || now - task.last_io_check < 250ms) {
        return false;
    }
    task.last_io_check = now;
    const std::string text = process.read_file(task, "io").value_or("");
    std::uint64_t calls = 0;
    for (const char* label : {"syscr:", "syscw:"}) {
        const std::vector<unsigned> numbers = proc::numbers_after(text, label);
        calls += numbers.empty() ? 0 : numbers.front();
    }
    return std::exchange(task.io_calls, calls).value_or(calls) != calls;
}

void Looks::look_at(WatchedProcess& process, Task& task, Instant now) {
    Look look = read_times(process, task, now);
    const bool is_first = look.presence == Presence::first_seen;
    const bool has_run = look.turns > 0 || look.cpu_us > 0 || !task.times;
    task.last_ran = has_run && !is_first ? now : task.last_ran;
    const SleepId sleep_before = task.asleep ? task.asleep->sleep : 0;
    if (!update_sleep(process, task, has_run, now)) {
        look.turns = std::max(look.turns, has_scheduler_times_ ? 0U : 1U);
        look.has_done_io = has_done_io(process, task, sleep_before, now);
    }
    look.sleep = task.asleep ? task.asleep->sleep : 0;
    count_switches(process, task, look, now);
    update_name(process, task, is_first, now);
    if (task.has_ended) {
        look.presence = Presence::ended;
        task.probe.reset();
    }
    const bool is_news =
        has_run || look.sleep == 0 || look.sleep != sleep_before || watch_->round.is_key;
    watch_->round.looked_at += process.is_outsider ? 0 : 1;
    if (is_news && !process.is_outsider) {
        watch_->round.looks.push_back(look);
    }
}

std::optional<bool> Looks::is_preempted(const WatchedProcess& process, const Task& task) {
    if (task.queued_share >= 1 || !task.probe) {
        return task.queued_share >= 1;
    }
    if (const std::optional<bool> is_running = task.probe->is_running(); is_running != false) {
        return is_running ? std::optional(false) : std::nullopt;
    }
    const proc::Status status = process.status_of(task);
    return status.state == 'R' && status.cpu != ::sched_getcpu() ? std::optional(true)
                                                                 : std::nullopt;
}

bool Looks::is_unmoved(const WatchedProcess& process, const Task& task) {
    return task.asleep && task.asleep->call && process.call_of(task) == task.asleep->call &&
           !process.has_run_since_look(task) && process.status_of(task).state == 'S';
}

} // namespace locklab
