#include "bench/engine/rounds.hpp"

#include "base/os/interrupt.hpp"
#include "machine/counters/sampler.hpp"

#include <algorithm>
#include <set>

namespace locklab {
namespace {

void add_to_mean(std::optional<Nanoseconds>& mean, std::optional<Nanoseconds> part,
                 std::size_t parts) {
    if (part) {
        mean = mean.value_or(Nanoseconds{}) + (*part / parts);
    }
}

TimedTrial reduce(const Trial& trial, const EventSet& events) {
    TimedTrial timed{.window = trial.window,
                     .operations = {},
                     .total = {},
                     .events = events,
                     .counts = trial.counts,
                     .lost_updates = trial.lost_updates};
    ThreadRecord& total = timed.total;
    for (const ThreadRecord& thread : trial.threads) {
        timed.operations.push_back(thread.operations);
        total.operations += thread.operations;
        total.cpu_time += thread.cpu_time;
        total.sleeps += thread.sleeps;
        total.preemptions += thread.preemptions;
        total.transactions.started += thread.transactions.started;
        total.transactions.aborted += thread.transactions.aborted;
        add_to_mean(total.hold, thread.hold, trial.threads.size());
        add_to_mean(total.think, thread.think, trial.threads.size());
    }
    return timed;
}

bool was_preempted(const Trial& trial) {
    // The conductor itself takes some tens of microseconds from a worker.
    const Nanoseconds tolerated =
        std::max<Nanoseconds>(trial.window / 20, std::chrono::microseconds(300));
    return std::ranges::any_of(trial.threads, [&](const ThreadRecord& thread) {
        return thread.sleeps == 0 && trial.window - thread.cpu_time > tolerated;
    });
}

std::vector<unsigned> cpus_in(const Plan& plan) {
    std::set<unsigned> ids;
    for (const Group& group : plan.groups) {
        for (const Cpu& cpu : group.layout.cpus_used()) {
            ids.insert(cpu.id);
        }
    }
    return {ids.begin(), ids.end()};
}

void check_memory_can_be_placed(const Plan& plan, const Topology& topology) {
    for (const Group& group : plan.groups) {
        if (group.layout.memory != "local" && topology.nodes.size() > 1) {
            throw unable("--memory " + group.layout.memory +
                             ": the kernel refuses to place this process's memory",
                         "in a container, add `--cap-add SYS_NICE`; or use --memory local");
        }
    }
}

/// A gate on a counter that is never counted would always pass.
void check_gated_counters(const Plan& plan, const CounterPlan& counters) {
    for (const Event& event : counters.events) {
        if (!event.unavailable.empty() &&
            std::ranges::count(plan.criteria.metrics, event.name, &GatedMetric::name) != 0) {
            throw unable("cannot gate on " + event.name + ": " + event.unavailable,
                         "leave it out of --gate on this machine");
        }
    }
}

class Runner {
public:
    Runner(const Plan& plan, const Host& host, const ProgressReport& report_progress)
        : plan_(plan), host_(host), report_progress_(report_progress), random_(plan.seed),
          all_work_(plan.estimate()) {
        measured_.cases.resize(plan.cases.size());
        measured_.references.resize(plan.references.size());
        measured_.could_place_memory = can_place_memory();
        if (!measured_.could_place_memory) {
            check_memory_can_be_placed(plan, host.topology());
        }
        measured_.clock = measure_clock();
        measured_.environment = Environment::read(cpus_in(plan));
        // On a hybrid processor, what can be counted depends on the kind of core.
        const std::vector<unsigned> allowed = cpus_in(plan);
        host.confine_this_thread(allowed);
        measured_.counters = plan_counters(plan.events, allowed);
        check_gated_counters(plan, measured_.counters);
        if (plan.sample) {
            measured_.sampling = plan_counters({*plan.sample}, allowed);
        }
        host.confine_this_thread(sorted_ids(host.topology().allowed_cpus()));
    }

    Measurements run() && {
        const unsigned rounds = std::ranges::max(plan_.groups, {}, &Group::rounds).rounds;
        const std::vector<unsigned> cpus = cpus_in(plan_);
        const TimeAccounts before = TimeAccounts::read(cpus);
        for (unsigned round = 0; round < rounds && measured_.complete; ++round) {
            for (const Slot& slot : order_round(plan_, round, random_)) {
                run_slot(slot, round);
            }
            measured_.rounds_done += measured_.complete ? 1 : 0;
        }
        count_remaining_sets();
        measured_.activity = TimeAccounts::read(cpus).since(before);
        const auto keep_whole_rounds = [&](auto& trials) {
            trials.resize(std::min<std::size_t>(trials.size(), measured_.rounds_done));
        };
        for (CaseRecord& record : measured_.cases) {
            keep_whole_rounds(record.timed);
            keep_whole_rounds(record.watched);
            keep_whole_rounds(record.sampled.trials);
        }
        for (CaseRecord& record : measured_.references) {
            keep_whole_rounds(record.timed);
        }
        return std::move(measured_);
    }

private:
    [[nodiscard]] const Case& subject_of(const Slot& slot) const {
        return (slot.kind == TrialKind::reference ? plan_.references
                                                  : plan_.cases)[slot.case_index];
    }

    CaseRecord& record_of(const Slot& slot) {
        return (slot.kind == TrialKind::reference ? measured_.references
                                                  : measured_.cases)[slot.case_index];
    }

    [[nodiscard]] const EventSet& events_in(std::size_t round) const {
        return measured_.counters.sets[round % measured_.counters.sets.size()];
    }

    std::optional<Trial> attempt(const Slot& slot, std::vector<EventCode> events = {},
                                 const SampleRequest& sample = {}) {
        const Case& subject = subject_of(slot);
        CaseRecord& record = record_of(slot);
        const std::uint64_t seed = random_.next();
        measured_.complete = interrupting_signal() == 0;
        if (record.failure || !measured_.complete) {
            return std::nullopt;
        }
        TrialOutcome outcome = run_trial({.host = &host_,
                                          .group = &plan_.groups[subject.group],
                                          .subject = &subject,
                                          .kind = slot.kind,
                                          .seed = seed,
                                          .perf = &measured_.counters.access,
                                          .events = std::move(events),
                                          .sample = sample,
                                          .clock_cost = measured_.clock.read_cost,
                                          .can_place_memory = measured_.could_place_memory});
        if (!outcome.failure) {
            return std::move(outcome.trial);
        }
        if (outcome.failure->kind == TrialFailure::Kind::interrupted) {
            measured_.complete = false;
        } else if (outcome.failure->kind == TrialFailure::Kind::cannot_sample) {
            record.sampled.unavailable = outcome.failure->reason;
        } else {
            record.failure = outcome.failure;
        }
        return std::nullopt;
    }

    [[nodiscard]] std::uint64_t throttle_count() const {
        return measured_.environment.quota ? measured_.environment.quota->throttle_count() : 0;
    }

    void run_timed(std::size_t index, const EventSet& events, std::vector<TimedTrial>& trials) {
        const std::uint64_t throttled_before = throttle_count();
        if (const auto trial = attempt({.case_index = index, .kind = TrialKind::timed},
                                       measured_.counters.codes_of(events))) {
            TimedTrial& timed = trials.emplace_back(reduce(*trial, events));
            timed.throttled = throttle_count() != throttled_before;
            timed.preempted = !plan_.groups[plan_.cases[index].group].layout.oversubscribed() &&
                              was_preempted(*trial);
            measured_.cases[index].memory_nodes = trial->memory_nodes;
        }
    }

    /// The kernel's own way of finding a period takes longer than a trial, so a pilot counts.
    std::uint64_t find_period(std::size_t index, const EventCode& code) {
        constexpr double nanoseconds_per_second = 1e9;
        if (code.is_clock()) {
            return choose_period(nanoseconds_per_second);
        }
        const auto pilot = attempt({.case_index = index, .kind = TrialKind::timed}, {code});
        Nanoseconds cpu_time{1};
        for (const ThreadRecord& thread : pilot ? pilot->threads : std::vector<ThreadRecord>{}) {
            cpu_time += thread.cpu_time;
        }
        return choose_period(
            pilot ? pilot->counts.front().value / cpu_time.count() * nanoseconds_per_second : 0);
    }

    void run_sampled(const Slot& slot) {
        SampleRecord& record = measured_.cases[slot.case_index].sampled;
        const Event& event = measured_.sampling.events.front();
        if (!event.unavailable.empty()) {
            record.unavailable = event.unavailable;
        }
        if (!record.unavailable.empty() || !event.code) {
            return;
        }
        record.period =
            record.period != 0 ? record.period : find_period(slot.case_index, *event.code);
        if (const auto trial = attempt(slot, {}, {.code = *event.code, .period = record.period})) {
            record.trials.push_back(trial->samples);
        }
    }

    void run_slot(const Slot& slot, unsigned round) {
        CaseRecord& record = record_of(slot);
        if (slot.kind == TrialKind::timed) {
            run_timed(slot.case_index, events_in(round), record.timed);
        } else if (slot.kind == TrialKind::sampled) {
            run_sampled(slot);
        } else if (const std::optional<Trial> trial = attempt(slot)) {
            if (slot.kind == TrialKind::watched) {
                record.watched.push_back(trial->observation);
            } else {
                record.timed.push_back(reduce(*trial, {}));
            }
        }
        work_done_ += estimate_trial(plan_.groups[subject_of(slot).group], slot.kind);
        if (measured_.complete) {
            report_progress_(std::min(1.0, work_done_ / all_work_));
        }
    }

    void count_remaining_sets() {
        for (std::size_t index = 0; index < plan_.cases.size(); ++index) {
            const Case& subject = plan_.cases[index];
            for (std::size_t set = plan_.groups[subject.group].rounds;
                 subject.program != nullptr && set < measured_.counters.sets.size(); ++set) {
                run_timed(index, events_in(set), measured_.cases[index].extra_counting);
            }
        }
    }

    const Plan& plan_;
    const Host& host_;
    const ProgressReport& report_progress_;
    Random random_;
    Nanoseconds all_work_;
    Nanoseconds work_done_{};
    Measurements measured_;
};

} // namespace

std::vector<Slot> order_round(const Plan& plan, unsigned round, Random& random) {
    std::vector<std::vector<Slot>> blocks;
    for (const Group& group : plan.groups) {
        for (const TrialKind kind : case_trial_kinds) {
            std::vector<Slot>& block = blocks.emplace_back();
            for (const std::size_t index : group.cases) {
                if (round < plan.trials_of(plan.cases[index], kind)) {
                    block.push_back({.case_index = index, .kind = kind});
                }
            }
            for (const std::size_t index : group.references) {
                if (kind == TrialKind::timed && round < group.rounds) {
                    block.push_back({.case_index = index, .kind = TrialKind::reference});
                }
            }
            random.shuffle(std::span(block));
        }
    }
    random.shuffle(std::span(blocks));
    std::vector<Slot> order;
    for (const std::vector<Slot>& block : blocks) {
        order.insert(order.end(), block.begin(), block.end());
    }
    return order;
}

Measurements measure(const Plan& plan, const Host& host, const ProgressReport& report_progress) {
    return Runner(plan, host, report_progress).run();
}

} // namespace locklab
