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
using namespace samples;

constexpr std::size_t most_probes = 64;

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
    Samples& samples = watch.log.samples();
    samples.clock_period_ns = nanoseconds_in(clock_period);
    // Asked of this thread, and so also the kernel's slow first use of perf_event is done.
    samples.has_kernel_samples = ThreadProbe::open(0, true) != nullptr;
}

void CpuSamples::open_probe(Task& task, Instant now) {
    task.probe = ThreadProbe::open(task.id, watch_->log.samples().has_kernel_samples);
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
    }
}

void CpuSamples::open_probes(Instant now) {
    std::vector<Task*> wanting;
    std::vector<Task*> probed;
    watch_->for_each_task([&](const Process& process, Task& task) {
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
    watch_->for_each_task([&](const Process&, const Task& task) {
        all.switches += task.switching.switches;
        all.cpu_ns += task.switching.cpu_ns;
    });
    const double wall_ns = nanoseconds_in(now - std::max(paced_, watch_->started));
    paced_ = now;
    if (!std::exchange(has_bursts_, false)) {
        bursts_.restart(now);
    }
    watch_->for_each_task([&](const Process&, Task& task) {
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
        watch_->for_each_task([](const Process&, Task& task) {
            if (task.probe && task.burst_cpu_ns) {
                task.probe->set_on(true);
            }
        });
        // It ends once all are off, so it begins once all are on.
        bursts_.begin(std::chrono::steady_clock::now());
    }
}

/// Returns the weight of its samples.
double CpuSamples::end_burst() {
    watch_->for_each_task([](const Process&, Task& task) {
        if (task.probe && task.burst_cpu_ns) {
            task.probe->set_on(false);
        }
    });
    const double scale = bursts_.end(std::chrono::steady_clock::now());
    watch_->for_each_task([&](const Process&, Task& task) {
        if (task.probe && task.burst_cpu_ns) {
            const std::uint64_t before = std::exchange(*task.burst_cpu_ns, task.probe->cpu_ns());
            watch_->log.samples().probed_cpu_ns +=
                scale *
                static_cast<double>(*task.burst_cpu_ns - std::min(before, *task.burst_cpu_ns));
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
    watch_->for_each_task([&](Process& process, Task& task) {
        if (!task.probe || (task.burst_cpu_ns && !ends_burst)) {
            return;
        }
        own.clear();
        const double weight = task.burst_cpu_ns ? burst_weight : 1;
        watch_->log.samples().probed_cpu_ns -=
            weight * static_cast<double>(task.probe->drain(own)) * nanoseconds_in(clock_period);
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
    SampleLog& log = watch_->log;
    AddressSpace& memory = from.process->memory;
    CodePattern pattern = watch_->code.pattern_at(memory, sample.registers.pc);
    if (polls_through_calls(*watch_, memory, sample, pattern.doing)) {
        pattern.doing = Doing::spin;
    }
    const std::optional<std::uint64_t> address = pattern.doing == Doing::system_call
                                                     ? futex_in(sample.registers)
                                                     : address_of(pattern.memory, sample.registers);
    Busy busy{.thread = from.task->record};
    if (pattern.doing != Doing::work && !(address && memory.is_recorders_memory(*address))) {
        busy.doing = pattern.doing;
        busy.stack = watch_->stack_of(*from.process, sample);
    }
    if (address && (busy.doing == Doing::atomic || busy.doing == Doing::atomic_in_spin)) {
        const MemoryKey key = memory.key_of(*address, false);
        busy.word = word_of_atomic(from, sample, *address, busy.stack);
        // It found the lock taken, so it will go round again.
        if (pattern.old_value &&
            (sample.registers.get(*pattern.old_value).value_or(0) & 0xffU) != 0 &&
            busy.doing == Doing::atomic_in_spin) {
            busy.doing = Doing::spin;
            busy.word = log.add_word(memory, key, *address, busy.stack);
        }
    } else if (address && busy.doing != Doing::work) {
        const MemoryKey key = memory.key_of(*address, false);
        const bool is_mapped = log.find_word(key) != 0 || memory.read<std::uint32_t>(*address);
        busy.word = is_mapped ? log.add_word(memory, key, *address, busy.stack) : 0;
    }
    if (busy.doing == Doing::system_call && busy.word != 0) {
        watch_->last_stir = std::chrono::steady_clock::now();
        if (futex_command(sample.registers) == FUTEX_WAKE) {
            busy.doing = Doing::wake;
        } else {
            log.add_user(busy.word, from.task->id);
        }
    }
    const std::size_t entry = log.entry_for(busy);
    ++log.samples().busy[entry].count;
    log.samples().busy[entry].periods += sample.weight;
    from.task->last_busy = static_cast<std::uint32_t>(entry + 1);
}

/// An atomic on a line of its own draws samples too, so only one that two CPUs share gets a word.
WordId CpuSamples::word_of_atomic(const FoundTask& from, const ProbeSample& sample,
                                  std::uint64_t address, StackId stack) {
    AddressSpace& memory = from.process->memory;
    const MemoryKey key = memory.key_of(address, false);
    const LastAtomic last = std::exchange(
        by_line_[line_of(key)],
        {.key = key, .thread = from.task->id, .cpu = sample.cpu, .time_ns = sample.time_ns});
    if (last.thread == from.task->id || last.cpu == sample.cpu ||
        static_cast<double>(sample.time_ns - last.time_ns) > 2 * nanoseconds_in(clock_period)) {
        return watch_->log.find_word(key);
    }
    const WordId id = watch_->log.add_word(memory, key, address, stack);
    Word& word = watch_->log.word(id);
    ++(last.key == key ? word.after_same_word : word.after_other_word);
    return id;
}

} // namespace locklab
