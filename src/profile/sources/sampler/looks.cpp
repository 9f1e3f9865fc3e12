#include "profile/sources/sampler/looks.hpp"

#include "base/text/strings.hpp"
#include "profile/sources/sampler/lock_state.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <fcntl.h>
#include <sched.h>
#include <sys/syscall.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace samples;

std::optional<std::string> read_file(const Process& process, const Task& task, const char* name,
                                     const Descriptor& kept = {}) {
    return kept ? proc::read_short(kept)
                : proc::read_short(ProcessTree::open_file(process, task.id, name));
}

/// Nothing on a kernel that does not keep them.
std::optional<proc::SchedulerTimes> read_times(const Process& process, const Task& task) {
    const auto text = read_file(process, task, "schedstat", task.schedstat);
    return text && (task.times || !text->starts_with("0 0 0"))
               ? std::optional(proc::parse_schedstat(*text))
               : std::nullopt;
}

proc::Status read_status(const Process& process, const Task& task) {
    return proc::parse_stat(read_file(process, task, "stat").value_or(""));
}

std::string read_kernel_function(const Process& process, const Task& task) {
    const std::string name = read_file(process, task, "wchan").value_or("");
    // Without a compiler's suffix, such as ".constprop.0".
    return name == "0" ? "" : printable(name.substr(0, name.find('.')));
}

bool is_file_lock(const proc::BlockedCall& call) {
    const auto command = static_cast<int>(call.arguments[1]);
    return call.number == SYS_flock ||
           (call.number == SYS_fcntl && (command == F_SETLKW || command == F_OFD_SETLKW));
}

std::string path_of(const Process& process, const Task& task, std::uint64_t descriptor) {
    std::array<char, 1024> path{};
    const std::string link = fmt::format("task/{}/fd/{}", task.id, static_cast<int>(descriptor));
    const ssize_t size = ::readlinkat(process.folder.get(), link.c_str(), path.data(), path.size());
    return {path.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
}

Moment moment_of(const Task& task) {
    using enum Moment::State;
    if (task.has_ended) {
        return {};
    }
    if (task.asleep) {
        return {.state = asleep, .entry = static_cast<std::uint32_t>(task.asleep->entry + 1)};
    }
    return {.state = task.queued_share > 0.5 ? queued : running, .entry = task.last_busy};
}

} // namespace

void Looks::look_round(bool at_all) {
    // In a small program even an idle thread is worth a look each time.
    const bool can_skip = !at_all && watch_->tree.task_count() > 128;
    const Instant start = std::chrono::steady_clock::now();
    watch_->for_each_task([&](Process& process, Task& task) {
        task.look_weight_ns = 0;
        if (!can_skip || task.next_look <= start) {
            look_at(process, task, std::chrono::steady_clock::now());
        }
    });
}

/// Returns whether it may have run since the last look.
bool Looks::add_times(Process& process, Task& task, Instant now) {
    Thread& record = watch_->log.samples().threads.at(task.record);
    const std::optional<proc::SchedulerTimes> times = read_times(process, task);
    const std::optional<proc::SchedulerTimes> before = std::exchange(task.times, times);
    const bool is_first = task.last_look == Instant{};
    task.look_weight_ns = is_first ? 0 : nanoseconds_in(now - task.last_look);
    task.last_look = now;
    double cpu_ns = task.asleep ? 0 : task.look_weight_ns;
    double queued_ns = 0;
    if (times && before) {
        // An exec by another thread gives this id that thread's times.
        cpu_ns = static_cast<double>(times->cpu_ns - std::min(before->cpu_ns, times->cpu_ns));
        queued_ns =
            static_cast<double>(times->queued_ns - std::min(before->queued_ns, times->queued_ns));
        task.switching.switches +=
            static_cast<double>(times->turns - std::min(before->turns, times->turns));
    }
    record.watched_ns += task.look_weight_ns;
    record.cpu_ns += cpu_ns;
    record.queued_ns += queued_ns;
    task.switching.cpu_ns += cpu_ns;
    watch_->log.samples().probed_cpu_ns += task.probe && !task.burst_cpu_ns ? cpu_ns : 0;
    // A wait for a CPU is booked only when it ends.
    task.queued_share =
        cpu_ns > 0 ? queued_ns / (cpu_ns + queued_ns) : (is_first || task.asleep ? 0 : 1);
    // Threads name themselves soon after they start.
    const double age_ns = record.watched_ns;
    if (record.id != 0 && (is_first || (age_ns > 1e8 && age_ns - task.look_weight_ns <= 1e8))) {
        record.name = printable(trim(read_file(process, task, "comm").value_or(record.name)));
    }
    return !times || times != before;
}

void Looks::look_at(Process& process, Task& task, Instant now) {
    Samples& samples = watch_->log.samples();
    const bool is_first = task.last_look == Instant{};
    const bool has_run = add_times(process, task, now);
    task.last_ran = has_run && !is_first ? now : task.last_ran;
    const std::optional<Asleep> before = task.asleep;
    // One that has just been woken has not run yet either, so a short sleep is looked at again.
    if (has_run || !before || now - before->since < 50ms) {
        task.asleep = find_asleep(process, task);
    }
    const bool is_same_wait =
        before && task.asleep && before->call == task.asleep->call && (!has_run || !task.times);
    if (task.asleep) {
        task.asleep->since = is_same_wait ? before->since : now;
        task.asleep->passed_over_until = is_same_wait ? before->passed_over_until : now;
        task.next_look = now + std::min<Instant::duration>((now - task.asleep->since) / 2, 600ms);
        ++samples.sleeps[task.asleep->entry].count;
    }
    if (is_first || (task.asleep && !is_same_wait)) {
        watch_->last_stir = now;
    }
    if (before && !is_same_wait) {
        ++watch_->log.word(before->word).wakeups;
    }
    // Half of the time between two looks goes to each.
    for (const std::optional<Asleep>& asleep : {before, task.asleep}) {
        if (asleep) {
            samples.sleeps[asleep->entry].time_ns += task.look_weight_ns / 2;
        }
    }
    ++samples.looks;
    watch_->log.add_moment(task.record, nanoseconds_in(now - watch_->started), moment_of(task));
    if (task.has_ended) {
        task.probe.reset();
    }
}

std::optional<Asleep> Looks::find_asleep(Process& process, Task& task) {
    const std::optional<std::string> text = read_file(process, task, "syscall", task.syscall);
    if (!text) {
        return find_asleep_without_rights(process, task);
    }
    std::optional<proc::BlockedCall> call = proc::parse_syscall(*text);
    if (!call || call->stack_pointer == 0) {
        task.has_ended = call && read_status(process, task).state != 'D';
        return std::nullopt;
    }
    Sleep sleep{.thread = task.record, .call = std::string(proc::name_of_call(*call))};
    if (!futex_wait_in(*call)) {
        sleep.kernel_function = read_kernel_function(process, task);
        sleep.is_uninterruptible = read_status(process, task).state == 'D';
    }
    // After a stop, a timed wait goes on under another number.
    if (sleep.call == "restart" && sleep.kernel_function.starts_with("futex")) {
        sleep.call = "futex";
        call->number = SYS_futex;
    }
    Asleep asleep;
    asleep.call = call;
    sleep.stack = asleep.stack = read_stack(process, task, *call);
    sleep.word = asleep.word = awaited_word(process, task, asleep);
    asleep.entry = watch_->log.entry_for(std::move(sleep));
    return asleep;
}

std::optional<Asleep> Looks::find_asleep_without_rights(const Process& process, Task& task) {
    const int cause = errno;
    const char state = read_status(process, task).state;
    task.has_ended = state == '?' || state == 'Z' || state == 'X';
    if (task.has_ended || state == 'R') {
        return std::nullopt;
    }
    refusal_ = cause;
    Asleep asleep;
    asleep.entry =
        watch_->log.entry_for(Sleep{.thread = task.record,
                                    .kernel_function = read_kernel_function(process, task),
                                    .is_uninterruptible = state == 'D'});
    return asleep;
}

StackId Looks::read_stack(Process& process, const Task& task, const proc::BlockedCall& call) {
    const std::size_t size = process.memory.read(call.stack_pointer, stack_);
    const auto times = read_times(process, task);
    std::vector<std::uint64_t> calls =
        unwind(process.memory, watch_->code, registers_in(call), std::span(stack_).first(size));
    // If it has run meanwhile, the copy may be of two stacks. That is the rule while threads queue
    // for the address space, as reading it queues too, so there a caller that fits is believed.
    if (times && task.times && times->turns != task.times->turns) {
        const bool is_believed = call.number != SYS_futex && calls.size() > 1 &&
                                 watch_->code.callee_before(process.memory, calls[1]) ==
                                     CodeReader::function_start(process.memory, call.pc);
        calls.resize(is_believed ? calls.size() : 1);
    }
    return watch_->log.add_stack(process.memory, calls);
}

WordId Looks::awaited_word(Process& process, const Task& task, const Asleep& asleep) {
    SampleLog& log = watch_->log;
    const proc::BlockedCall call = asleep.call.value_or(proc::BlockedCall{});
    if (is_file_lock(call)) {
        return log.add_file(path_of(process, task, call.arguments[0]));
    }
    const std::optional<FutexWait> wait = futex_wait_in(call);
    if (!wait) {
        return 0;
    }
    const StackMeaning& meaning = log.meaning(asleep.stack);
    const LockState lock = read_lock_state(watch_->tree, process, *wait, meaning);
    const MemoryKey key =
        process.memory.key_of(lock.address, !wait->is_private && lock.layout != Layout::thread_end);
    const WordId id = log.add_word(process.memory, key, lock.address, asleep.stack);
    Word& word = log.word(id);
    word.layout = lock.layout == Layout::unknown ? word.layout : lock.layout;
    const bool is_first = !std::exchange(log.state(id).was_waited_on, true);
    word.has_one_value = word.has_one_value && (is_first || word.value == wait->value);
    word.value = wait->value;
    log.add_user(id, task.id);
    return id;
}

bool Looks::has_run_since(const Process& process, const Task& task) {
    return read_times(process, task) != task.times;
}

std::optional<bool> Looks::is_preempted(const Process& process, const Task& task) {
    if (task.queued_share >= 1 || !task.probe) {
        return task.queued_share >= 1;
    }
    if (const std::optional<bool> is_running = task.probe->is_running(); is_running != false) {
        return is_running ? std::optional(false) : std::nullopt;
    }
    const proc::Status status = read_status(process, task);
    return status.state == 'R' && status.cpu != ::sched_getcpu() ? std::optional(true)
                                                                 : std::nullopt;
}

bool Looks::is_unmoved(const Process& process, const Task& task) {
    const auto text = read_file(process, task, "syscall", task.syscall);
    return task.asleep && text && proc::parse_syscall(*text) == task.asleep->call &&
           !has_run_since(process, task) && read_status(process, task).state == 'S';
}

} // namespace locklab
