#include "profile/sources/sampler/cpu_samples.hpp"

#include "profile/sources/sampler/polling.hpp"

#include <locklab/arch.hpp>

#include <algorithm>
#include <cmath>

#include <linux/futex.h>
#include <sys/syscall.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace sampled;

std::optional<std::uint64_t> address_of(const std::optional<MemoryOperand>& operand,
                                        const Registers& registers) {
    if (!operand) {
        return std::nullopt;
    }
    const auto value = [&](std::optional<unsigned> number) {
        return number ? registers.get(*number).value_or(0) : 0;
    };
    return value(operand->base) + (value(operand->index) * operand->scale) + operand->displacement;
}

MemoryKey line_of(MemoryKey key) {
    return {.space = key.space, .address = key.address / arch::line_size};
}

unsigned futex_command(const Registers& registers) {
    return static_cast<unsigned>(
               registers.get(roles_of(native_isa()).second_argument).value_or(0)) &
           static_cast<unsigned>(FUTEX_CMD_MASK);
}

/// The word of a futex call. The call's number is lost on x86-64, so there it goes by its
/// arguments.
std::optional<std::uint64_t> futex_in(const Registers& registers) {
    const std::uint64_t address = registers.get(roles_of(native_isa()).first_argument).value_or(0);
    const unsigned command = futex_command(registers);
    const bool is_futex = native_isa() == Isa::x86_64
                              ? command <= FUTEX_WAKE || command == FUTEX_WAIT_BITSET
                              : registers.get(8) == SYS_futex;
    return is_futex && address > 0xffff && address % 4 == 0 ? std::optional(address) : std::nullopt;
}

void set_pace(Task& task, bool is_in_bursts) {
    task.probe->set_on(!is_in_bursts);
    task.probe->set_period(is_in_bursts ? BurstSchedule::sample_period : clock_period);
    task.burst_cpu_ns = is_in_bursts ? std::optional(task.probe->cpu_ns()) : std::nullopt;
}

} // namespace

CpuSamples::CpuSamples(Watch& watch) : watch_(&watch) {
    // Asked of this thread, and so also the kernel's slow first use of perf_event is done.
    watch.tables.evidence().has_kernel_samples = ThreadProbe::open(0, true) != nullptr;
}

void CpuSamples::open_probe(Task& task, Instant now) {
    task.probe = ThreadProbe::open(task.id, watch_->tables.evidence().has_kernel_samples);
    task.probed_since = now;
    task.burst_cpu_ns.reset();
    // Bursts are cheap however often it switches, which is not known yet.
    if (task.probe) {
        set_pace(task, true);
        if (!std::exchange(has_bursts_, true)) {
            bursts_.restart(now);
        }
    }
    if (!task.probe && errno != ESRCH) {
        refusal_ = errno;
        next_try_ = now + 200ms;
        // Locked memory has run out, so threads that have gone quiet give theirs back.
        watch_->for_each_task([&](const WatchedProcess&, Task& other) {
            if (refusal_ == ENOMEM && other.probe && now - other.last_ran > 200ms) {
                other.probe.reset();
                next_try_ = now;
            }
        });
    }
}

void CpuSamples::open_probes(Instant now) {
    std::vector<Task*> wanting;
    std::vector<Task*> probed;
    watch_->for_each_task([&](const WatchedProcess& process, Task& task) {
        if (task.probe) {
            probed.push_back(&task);
        } else if (!process.is_outsider && (!task.asleep || now - task.last_ran < 20ms)) {
            wanting.push_back(&task);
        }
    });
    std::ranges::sort(wanting, {}, &Task::probed_since);
    // The next to give way is last: one that has gone quiet, or else has had the longest turn.
    const auto turn_ends = [](const Task* task) {
        return std::min(task->last_ran + 200ms, task->probed_since + 1s);
    };
    std::ranges::sort(probed, std::greater(), turn_ends);
    std::size_t count = probed.size();
    const std::size_t most_probes = watch_->shares.probes;
    for (Task* task : wanting) {
        if (now < next_try_ ||
            (count >= most_probes && (probed.empty() || turn_ends(probed.back()) > now))) {
            break;
        }
        if (count++ >= most_probes) {
            probed.back()->probe.reset();
            probed.back()->last_sample.reset();
            probed.pop_back();
        }
        open_probe(*task, now);
    }
}

void CpuSamples::choose_paces(Instant now) {
    SwitchCount all;
    watch_->for_each_task([&](const WatchedProcess&, const Task& task) {
        all.switches += task.switching.switches;
        all.cpu_ns += task.switching.cpu_ns;
    });
    const double wall_ns = nanoseconds_in(now - std::max(paced_, watch_->started));
    paced_ = now;
    if (!std::exchange(has_bursts_, false)) {
        bursts_.restart(now);
    }
    watch_->for_each_task([&](const WatchedProcess&, Task& task) {
        const SwitchCount own = std::exchange(task.switching, {});
        const bool needs =
            own.cpu_ns == 0 ? task.burst_cpu_ns.has_value() : needs_bursts(own, all, wall_ns);
        if (task.probe && needs != task.burst_cpu_ns.has_value()) {
            set_pace(task, needs);
        }
        has_bursts_ = has_bursts_ || (task.probe && needs);
    });
}

void CpuSamples::begin_burst(Instant now) {
    if (has_bursts_ && bursts_.is_due(now)) {
        watch_->for_each_task([](const WatchedProcess&, Task& task) {
            if (task.probe && task.burst_cpu_ns) {
                task.probe->set_on(true);
            }
        });
        // A burst is timed from after the last probe is turned on to after the last is turned off.
        bursts_.begin(std::chrono::steady_clock::now());
    }
}

/// Returns the weight of its samples.
double CpuSamples::end_burst() {
    watch_->for_each_task([](const WatchedProcess&, Task& task) {
        if (task.probe && task.burst_cpu_ns) {
            task.probe->set_on(false);
        }
    });
    const double scale = bursts_.end(std::chrono::steady_clock::now());
    watch_->for_each_task([&](const WatchedProcess&, Task& task) {
        if (task.probe && task.burst_cpu_ns) {
            const std::uint64_t before = std::exchange(*task.burst_cpu_ns, task.probe->cpu_ns());
            watch_->round.probed_ns += static_cast<std::uint64_t>(
                scale *
                static_cast<double>(*task.burst_cpu_ns - std::min(before, *task.burst_cpu_ns)));
        }
    });
    return scale * nanoseconds_in(BurstSchedule::sample_period) / nanoseconds_in(clock_period);
}

Instant CpuSamples::next_drain(Instant now) const {
    // The buffers last about twice this long.
    return std::min(now + 35ms, bursts_.planned_end());
}

void CpuSamples::drain(bool is_last) {
    const Instant now = std::chrono::steady_clock::now();
    const bool ends_burst = bursts_.is_on() && (is_last || now >= bursts_.planned_end());
    const double burst_weight = ends_burst ? end_burst() : 0;
    std::vector<std::pair<FoundTask, ProbeSample>> all;
    std::vector<ProbeSample> own;
    watch_->for_each_task([&](WatchedProcess& process, Task& task) {
        if (!task.probe || (task.burst_cpu_ns && !ends_burst)) {
            return;
        }
        own.clear();
        const double weight = task.burst_cpu_ns ? burst_weight : 1;
        const auto lost_ns = static_cast<std::uint64_t>(
            weight * static_cast<double>(task.probe->drain(own)) * nanoseconds_in(clock_period));
        watch_->round.probed_ns -= std::min(lost_ns, watch_->round.probed_ns);
        for (ProbeSample& sample : own) {
            sample.weight = weight;
            all.emplace_back(FoundTask{.process = &process, .task = &task}, std::move(sample));
        }
    });
    // A pace changes only where nothing is left unread, and no time is left without a burst.
    if (ends_burst || (!has_bursts_ && now - std::max(paced_, watch_->started) > 20ms)) {
        choose_paces(now);
    }
    std::ranges::sort(all, {}, [](const auto& entry) { return entry.second.time_ns; });
    for (auto& [from, sample] : all) {
        add_clock_sample(from, sample);
        from.task->last_sample = std::move(sample);
    }
    constexpr std::size_t most_lines = 4096;
    if (by_line_.size() > most_lines) {
        by_line_.clear();
    }
}

void CpuSamples::add_clock_sample(const FoundTask& from, const ProbeSample& sample) {
    Tables& tables = watch_->tables;
    AddressSpace& memory = from.process->memory;
    CodePattern pattern = watch_->code.pattern_at(memory, sample.registers.pc);
    if (polls_through_calls(*watch_, memory, sample, pattern.action)) {
        pattern.action = Action::spin;
    }
    const std::optional<std::uint64_t> address = pattern.action == Action::system_call
                                                     ? futex_in(sample.registers)
                                                     : address_of(pattern.memory, sample.registers);
    ClockSample seen{.thread = from.task->record,
                     .weight_ns =
                         static_cast<std::uint64_t>(sample.weight * nanoseconds_in(clock_period))};
    if (pattern.action != Action::work && !(address && memory.is_recorders_memory(*address))) {
        seen.action = pattern.action;
        seen.stack = watch_->stack_of(*from.process, sample);
    } else {
        seen.stack = stack_of_work(from, sample);
    }
    if (address && seen.action != Action::work) {
        const MemoryKey key = memory.key_of(*address, false);
        const bool is_atomic =
            seen.action == Action::atomic || seen.action == Action::atomic_in_spin;
        seen.follows = is_atomic ? what_it_follows(from, sample, key) : Follows::nothing;
        // It found the lock taken, so it will go round again.
        if (seen.action == Action::atomic_in_spin && pattern.old_value &&
            (sample.registers.get(*pattern.old_value).value_or(0) & 0xffU) != 0) {
            seen.action = Action::spin;
        }
        // An atomic on a line of its own draws samples too, so only one that CPUs share is kept.
        const bool is_kept = is_atomic
                                 ? seen.follows != Follows::nothing || seen.action == Action::spin
                                 : memory.read<std::uint32_t>(*address).has_value();
        seen.resource = is_kept ? tables.add_memory(memory, key, *address, std::nullopt, seen.stack)
                                : tables.find_memory(key);
    }
    if (seen.action == Action::system_call && seen.resource != 0) {
        watch_->last_change = std::chrono::steady_clock::now();
        seen.action = futex_command(sample.registers) == FUTEX_WAKE ? Action::wake : seen.action;
    }
    watch_->round.samples.push_back(seen);
}

/// A few a second say what a thread is busy with. Samples in one function share a stack.
StackId CpuSamples::stack_of_work(const FoundTask& from, const ProbeSample& sample) {
    constexpr std::uint64_t between_ns = 20'000'000;
    if (sample.time_ns - from.task->last_unwound_ns < between_ns) {
        return 0;
    }
    from.task->last_unwound_ns = sample.time_ns;
    AddressSpace& memory = from.process->memory;
    std::vector<std::uint64_t> calls =
        unwind(memory, watch_->code, sample.registers, sample.stack).calls;
    if (const std::uint64_t start = CodeReader::function_start(memory, calls.front() - 1);
        start != 0) {
        calls.front() = start + 1;
    }
    return watch_->tables.add_stack(memory, calls, true);
}

Follows CpuSamples::what_it_follows(const FoundTask& from, const ProbeSample& sample,
                                    MemoryKey key) {
    const LastAtomic last = std::exchange(
        by_line_[line_of(key)],
        {.key = key, .thread = from.task->id, .cpu = sample.cpu, .time_ns = sample.time_ns});
    if (last.thread == from.task->id || last.cpu == sample.cpu ||
        static_cast<double>(sample.time_ns - last.time_ns) > 2 * nanoseconds_in(clock_period)) {
        return Follows::nothing;
    }
    return last.key == key ? Follows::same_word : Follows::other_word;
}

} // namespace locklab
