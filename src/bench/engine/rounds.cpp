#include "bench/engine/rounds.hpp"

#include "base/os/interrupt.hpp"
#include "bench/engine/order.hpp"
#include "bench/verify/checks.hpp"
#include "machine/counters/sampler.hpp"

#include <algorithm>
#include <set>

namespace locklab {
namespace {

using namespace std::chrono_literals;

/// Those that threads may be placed on, used or not, since a rehearsal needs partners.
std::vector<Cpu> cpus_open_to(const Plan& plan, const Topology& topology) {
    std::set<const std::vector<Cpu>*> orders;
    std::set<unsigned> ids;
    for (const Group& group : plan.groups) {
        if (orders.insert(group.layout.order.get()).second) {
            std::ranges::transform(*group.layout.order, std::inserter(ids, ids.end()), &Cpu::id);
        }
    }
    std::vector<Cpu> cpus = topology.cpus;
    std::erase_if(cpus, [&](const Cpu& cpu) { return !ids.contains(cpu.id); });
    return cpus;
}

/// Seldom enough that reading the clock takes 0.3% of the time and that a long window's
/// samples stay few, but often enough for a 99th percentile.
std::array<std::uint32_t, 2> choose_wait_strides(const std::vector<TimedTrial>& trials,
                                                 Nanoseconds clock_cost) {
    if (trials.empty()) {
        return {1, 1};
    }
    const TimedTrial& timed = trials.back();
    const auto stride_for = [&](double operations) {
        const double for_lightness = 300 * 2 * clock_cost * operations / timed.window;
        const double stride =
            std::max(std::min(for_lightness, operations / 750), operations / 200'000);
        return static_cast<std::uint32_t>(std::clamp(stride, 1.0, 1e8));
    };
    return {stride_for(static_cast<double>(timed.total.operations) - timed.reads),
            stride_for(timed.reads)};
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
    Runner(const Plan& plan, const Host& host, const ProgressReport& report_progress,
           const IsSettled& is_settled)
        : plan_(plan), host_(host), report_progress_(report_progress), is_settled_(is_settled),
          random_(plan.seed) {
        measured_.cases.resize(plan.cases.size());
        measured_.references.resize(plan.references.size());
        measured_.could_place_memory = can_place_memory();
        if (!measured_.could_place_memory) {
            check_memory_can_be_placed(plan, host.topology());
        }
        measured_.clock = measure_clock();
        ticks_per_ns_ = static_cast<double>(ticks_in(1s)) / 1e9;
        measured_.environment = Environment::read(cpus_in(plan));
        const std::vector<Cpu> allowed = cpus_open_to(plan, host.topology());
        measured_.counters = plan_counters(plan.events, allowed);
        check_gated_counters(plan, measured_.counters);
        if (plan.sample) {
            measured_.sampling = plan_counters({*plan.sample}, allowed);
        }
    }

    Measurements run() && {
        const std::vector<unsigned> cpus = cpus_in(plan_);
        const TimeAccounts before = TimeAccounts::read(cpus);
        run_pilots();
        all_work_ = plan_.estimate();
        time_limit_ = plan_.time_limit();
        for (unsigned round = 0; measured_.complete && has_round(round); ++round) {
            for (const Slot& slot : order_round(plan_, round, random_)) {
                run_slot(slot, round);
            }
            if (round == 0) {
                drain_plugins();
            }
            measured_.rounds_done += measured_.complete ? 1 : 0;
            add_rounds_where_unsettled();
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
        measured_.groups = plan_.groups;
        return std::move(measured_);
    }

private:
    [[nodiscard]] Nanoseconds elapsed() const { return Clock::now() - started_; }

    [[nodiscard]] bool has_round(unsigned round) const {
        return std::ranges::any_of(
            plan_.groups, [round](const Group& group) { return round < group.all_rounds(); });
    }

    /// A group's cases share one window, since shares depend on its length.
    void run_pilots() {
        for (Group& group : plan_.groups) {
            Nanoseconds longest = group.duration;
            for (const std::size_t index : group.cases) {
                const auto pilot =
                    group.has_pilot && plan_.cases[index].program != nullptr
                        ? run_once({.case_index = index, .kind = TrialKind::timed}, {})
                        : std::nullopt;
                if (pilot && !pilot->timed.is_disturbed()) {
                    longest = std::max(longest, window_for_turns(group, pilot->timed.ops_per_s()));
                }
            }
            group.duration = longest;
        }
        rounds_started_ = elapsed();
    }

    /// The signal that ends a window also wakes a thread that its lock has forgotten, and under
    /// load the next release would. So a plugin must also let bursts end with nothing to help it.
    void drain_plugins() {
        std::map<std::pair<std::string, unsigned>, CheckOutcome> outcomes;
        for (std::size_t index = 0; index < plan_.cases.size() && measured_.complete; ++index) {
            const Case& subject = plan_.cases[index];
            const Group& group = plan_.groups[subject.group];
            CaseRecord& record = measured_.cases[index];
            const unsigned threads = std::min(group.layout.threads, draining_check().threads);
            if (!subject.lock->is_plugin() || subject.program == nullptr || record.failure ||
                threads < 2) {
                continue;
            }
            const auto [entry, is_new] = outcomes.try_emplace({subject.lock->origin, threads});
            if (is_new) {
                entry->second = run_check(*subject.lock, draining_check(),
                                          {.duration = 20ms,
                                           .timeout = group.timeout,
                                           .most_threads = threads,
                                           .seed = plan_.seed,
                                           .is_quiet = true});
            }
            if (entry->second.status == Status::hung) {
                record.failure = {.kind = TrialFailure::Kind::hung,
                                  .reason =
                                      "when no more operations came, " + entry->second.reason};
            }
        }
    }

    void add_rounds_where_unsettled() {
        const unsigned done = measured_.rounds_done;
        if (!is_settled_ || !measured_.complete || done >= most_gate_rounds ||
            elapsed() > time_limit_) {
            return;
        }
        const bool is_a_look = std::ranges::count(gate_looks, done) != 0;
        for (std::size_t index = 0; index < plan_.groups.size(); ++index) {
            Group& group = plan_.groups[index];
            if (group.is_open_ended && group.all_rounds() == done &&
                !(is_a_look && is_settled_(plan_, measured_, index))) {
                ++group.added_rounds;
            }
        }
    }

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
        TrialOutcome outcome =
            run_trial({.host = &host_,
                       .group = &plan_.groups[subject.group],
                       .subject = &subject,
                       .kind = slot.kind,
                       .seed = seed,
                       .perf = &measured_.counters.access,
                       .events = std::move(events),
                       .sample = sample,
                       .clock_cost = measured_.clock.read_cost,
                       .ticks_per_ns = ticks_per_ns_,
                       .wait_strides = choose_wait_strides(record.timed, measured_.clock.read_cost),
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

    struct Outcome {
        TimedTrial timed;
        Observation seen;
    };

    std::optional<Outcome> run_once(const Slot& slot, const EventSet& events) {
        const std::uint64_t throttled_before = throttle_count();
        const std::optional<Trial> trial = attempt(slot, measured_.counters.codes_of(events));
        if (!trial) {
            return std::nullopt;
        }
        record_of(slot).memory_nodes = trial->memory_nodes;
        TimedTrial timed = reduce(*trial, events);
        timed.throttled = throttle_count() != throttled_before;
        return Outcome{.timed = std::move(timed), .seen = trial->observation};
    }

    /// Repeats a disturbed trial up to twice, while the run has taken under twice its usual time.
    std::optional<Outcome> run_until_clean(const Slot& slot, const EventSet& events) {
        const bool can_tell = plan_.groups[subject_of(slot).group].layout.has_cpu_each();
        std::optional<Outcome> outcome = run_once(slot, events);
        for (int repeat = 0; repeat < 2 && can_tell && outcome && outcome->timed.preempted &&
                             elapsed() - rounds_started_ < (2 * work_done_) + 200ms;
             ++repeat) {
            record_of(slot).repeats += slot.kind == TrialKind::timed ? 1 : 0;
            outcome = run_once(slot, events);
        }
        return outcome;
    }

    void run_counted(const Slot& slot, const EventSet& events) {
        if (std::optional<Outcome> outcome = run_once(slot, events)) {
            record_of(slot).extra_counting.push_back(std::move(outcome->timed));
        }
    }

    void run_timed(const Slot& slot, const EventSet& events) {
        CaseRecord& record = record_of(slot);
        std::optional<Outcome> outcome;
        if (record.is_counted_apart) {
            run_counted(slot, events);
        } else {
            outcome = run_until_clean(slot, events);
            if (outcome &&
                std::ranges::any_of(measured_.counters.codes_of(events), &EventCode::needs_pmu) &&
                pays_for_counting(outcome->timed)) {
                record.is_counted_apart = true;
                record.extra_counting.push_back(outcome->timed);
            }
        }
        if (record.is_counted_apart) {
            outcome = run_until_clean(slot, {});
        }
        if (outcome) {
            record.timed.push_back(std::move(outcome->timed));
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
            pilot ? pilot->counts.front().value / cpu_time.count() * nanoseconds_per_second : 0,
            code.period_step);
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
        if (slot.kind == TrialKind::sampled) {
            run_sampled(slot);
        } else if (slot.kind != TrialKind::watched) {
            run_timed(slot, slot.kind == TrialKind::timed ? events_in(round) : EventSet{});
        } else if (const std::optional<Outcome> outcome = run_until_clean(slot, {})) {
            record_of(slot).watched.push_back({.seen = outcome->seen,
                                               .ops_per_s = outcome->timed.ops_per_s(),
                                               .is_disturbed = outcome->timed.is_disturbed()});
        }
        work_done_ += estimate_trial(plan_.groups[subject_of(slot).group], slot.kind);
        if (measured_.complete) {
            report_progress_(std::min(1.0, plan_.is_open_ended() ? elapsed() / time_limit_
                                                                 : work_done_ / all_work_));
        }
    }

    void count_remaining_sets() {
        for (std::size_t index = 0; index < plan_.cases.size(); ++index) {
            const Case& subject = plan_.cases[index];
            for (std::size_t set = plan_.groups[subject.group].all_rounds();
                 subject.program != nullptr && set < measured_.counters.sets.size(); ++set) {
                run_counted({.case_index = index, .kind = TrialKind::timed}, events_in(set));
            }
        }
    }

    /// A copy, since pilots and gates change its windows and rounds.
    Plan plan_;
    const Host& host_;
    const ProgressReport& report_progress_;
    const IsSettled& is_settled_;
    Random random_;
    double ticks_per_ns_ = 0;
    Clock::time_point started_ = Clock::now();
    Nanoseconds rounds_started_{};
    Nanoseconds time_limit_{};
    Nanoseconds all_work_{};
    Nanoseconds work_done_{};
    Measurements measured_;
};

} // namespace

Measurements measure(const Plan& plan, const Host& host, const ProgressReport& report_progress,
                     const IsSettled& is_settled) {
    return Runner(plan, host, report_progress, is_settled).run();
}

} // namespace locklab
