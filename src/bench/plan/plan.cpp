#include "bench/plan/plan.hpp"

#include "base/stats/summary.hpp"
#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "bench/catalog/lock_aliases.hpp"
#include "bench/catalog/lock_parameters.hpp"
#include "bench/plan/lock_sweep.hpp"
#include "bench/plan/rank_by.hpp"
#include "bench/plan/work.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <map>
#include <set>

namespace locklab {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view default_locks =
    "tas,ttas,ttas-backoff,ticket,mcs,clh,futex,pthread-mutex";

/// With 15, the 95% interval leaves out the three highest and three lowest trials.
constexpr unsigned default_rounds = 15;

Nanoseconds time_or_zero(const Parameters& parameters, std::string_view name) {
    return Nanoseconds(parameters.number_or(name, 0));
}

/// The time in which every thread gets one turn, if the lock costs nothing.
Nanoseconds one_turn_each(const Group& group) {
    const Nanoseconds hold = std::max(time_or_zero(group.parameters, "hold"),
                                      time_or_zero(group.parameters, "read-hold")) *
                             group.parameters.number_or("hold-skew", 1);
    const Pacing pacing = group.pacing();
    const double threads = group.layout.threads;
    const double threads_per_cpu =
        std::max(1.0, threads / static_cast<double>(group.layout.order->size()));
    return ((hold + pacing.hold_sleep) * threads) + pacing.sleep +
           (time_or_zero(group.parameters, "think") * threads_per_cpu);
}

/// Short, because repetition buys precision and length does not. But each thread needs enough
/// turns for its share to mean something, and threads that share CPUs need many time slices.
/// A gate gains most from more trials, and needs no shares unless it is told to look at them.
Nanoseconds default_duration(const Group& group, bool gates_throughput_alone) {
    const Nanoseconds usual = gates_throughput_alone ? 3ms : 10ms;
    const Nanoseconds least = group.layout.oversubscribed() ? 100ms : usual;
    // A p99.9 takes thousands of arrivals, and a p99 a hundred bursts.
    const Pacing pacing = group.pacing();
    const Nanoseconds for_arrivals =
        pacing.is_open_loop()
            ? std::clamp<Nanoseconds>(std::max(4000.0, 100.0 * pacing.burst) * 1s / pacing.rate,
                                      20ms, 500ms)
            : Nanoseconds{};
    const Nanoseconds wanted = std::max(
        {least, Nanoseconds(50us) * group.layout.threads, 50 * one_turn_each(group), for_arrivals});
    return std::chrono::ceil<std::chrono::milliseconds>(std::min<Nanoseconds>(wanted, 2s));
}

void set_lengths(Group& group, const Settings& settings) {
    const auto duration = settings.parse_single(
        "duration", [](const auto& text) { return parse_time(text, 1ms, 1h); });
    const auto timeout = settings.parse_single(
        "timeout", [](const auto& text) { return parse_time(text, 10ms, 24h); });
    group.given_warm_up =
        settings.parse_single("warmup", [](const auto& text) { return parse_time(text, {}, 1h); });
    group.is_open_ended = settings.has("threshold") && !settings.has("rounds");
    group.rounds = read_rounds(settings, group.is_open_ended ? gate_looks.front() : default_rounds);
    group.duration =
        duration.value_or(default_duration(group, group.is_open_ended && !settings.has("gate")));
    // A fair spinlock with too few CPUs would need minutes for its turns.
    group.has_pilot = !duration && group.layout.threads > 1 && !group.layout.oversubscribed() &&
                      !group.pacing().is_open_loop();
    group.timeout = timeout.value_or(5s + (10 * one_turn_each(group)));
}

/// Names what was asked for, not which CPUs that came to, so it is the same on every machine.
std::string case_id(const Group& group, std::string_view lock) {
    std::vector<std::string> details;
    for (const ParameterValue& value : group.parameters.named()) {
        details.push_back(value.parameter->name + "=" + value.text);
    }
    if (group.layout.memory != "local") {
        details.push_back("memory=" + group.layout.memory);
    }
    if (group.layout.cohorts == Cohorts::l3) {
        details.emplace_back("cohorts=l3");
    }
    return fmt::format("{}/{}/t{}/{}/{}", group.workload->name, lock, group.layout.threads,
                       to_string(group.layout.placement), join(details, ","));
}

std::vector<Event> choose_events(const Settings& settings, const Criteria& criteria) {
    const std::vector<SettingValue> names =
        settings.list("events", join(default_event_names(), ","));
    std::vector<Event> events;
    const auto add = [&](Event event) {
        if (std::ranges::count(events, event.name, &Event::name) == 0) {
            events.push_back(std::move(event));
        }
        if (events.size() > most_events) {
            throw bad_input(
                fmt::format("more than the limit of {} events, with context-switches", most_events),
                "count them in several runs")
                .at(names.front().origin);
        }
    };
    for (const SettingValue& name : names) {
        add(name.parse(resolve_event));
    }
    for (const GatedMetric& metric : criteria.metrics) {
        if (metric.event) {
            add(*metric.event);
        }
    }
    add(resolve_event(context_switches));
    return events;
}

Event resolve_sampled_event(const std::string& name) {
    Event event = resolve_event(name);
    return event.name == context_switches ? sampled_context_switches() : event;
}

/// Throws unless some other lock runs beside it.
std::string find_baseline(const std::string& text, const Plan& plan) {
    std::vector<std::string> names;
    for (const Case& planned : plan.cases) {
        if (std::ranges::count(names, planned.lock->name) == 0) {
            names.push_back(planned.lock->name);
        }
    }
    std::string name = std::ranges::count(names, text) != 0 ? text : lower_case(text);
    name = std::ranges::count(names, name) != 0 ? name : usual_lock_name(text);
    if (std::ranges::count(names, name) == 0) {
        throw unknown_name("baseline", text, names,
                           "it must be one of this run's locks: " + join_prose(names, "or"));
    }
    for (const Group& group : plan.groups) {
        std::set<bool> sides;
        for (const std::size_t index : group.cases) {
            if (plan.cases[index].program != nullptr) {
                sides.insert(plan.cases[index].lock->name == name);
            }
        }
        if (sides.size() == 2) {
            return name;
        }
    }
    throw bad_input("no other lock runs the same work as " + in_quotes(name) +
                        ", so nothing can be compared",
                    "add one to --locks");
}

/// A scenario's baseline gives way to a --locks that leaves it out, unless there is a gate to keep.
bool is_baseline_overridden(const Plan& plan, const Settings& settings) {
    const auto is_flag = [](const SettingValue& value) { return value.origin.starts_with("--"); };
    const std::optional<SettingValue> baseline = settings.single("baseline");
    if (!baseline || is_flag(*baseline) || settings.has("threshold") || settings.has("gate") ||
        std::ranges::none_of(settings.list("locks"), is_flag)) {
        return false;
    }
    const std::string usual_name = usual_lock_name(baseline->text);
    return std::ranges::none_of(plan.cases, [&](const Case& planned) {
        return lower_case(planned.lock->name) == lower_case(baseline->text) ||
               planned.lock->name == usual_name;
    });
}

void set_gate(Plan& plan, const Settings& settings) {
    if (is_baseline_overridden(plan, settings)) {
        return;
    }
    plan.baseline =
        settings
            .parse_single("baseline", [&](const auto& text) { return find_baseline(text, plan); })
            .value_or("");
    plan.criteria =
        read_criteria(settings, std::ranges::any_of(plan.groups, [](const Group& group) {
                          return group.pacing().is_open_loop();
                      }));
    for (const char* key : {"threshold", "gate"}) {
        if (settings.has(key) && plan.baseline.empty()) {
            throw bad_input("a gate needs a lock to compare with",
                            "add --baseline LOCK; for stored results, use `locklab compare`")
                .at(settings.list(key).front().origin);
        }
    }
}

void check_gate_can_fail(const Settings& settings) {
    if (settings.has("gate") && !settings.has("threshold")) {
        throw bad_input("without a threshold nothing can fail", "add one, as in --threshold 5%")
            .at(settings.list("gate").front().origin);
    }
}

/// A spinning FIFO lock would only crawl where threads share CPUs, and a lone thread never sleeps.
/// At a rate, throughput says nothing of the machine.
void add_references(Plan& plan) {
    for (std::size_t index = 0; index < plan.groups.size(); ++index) {
        Group& group = plan.groups[index];
        for (const auto& [lock, is_useful] :
             {std::pair{spinning_reference(), !group.layout.oversubscribed()},
              {sleeping_reference(), group.layout.threads > 1}}) {
            if (is_useful && !group.pacing().is_open_loop()) {
                group.references.push_back(plan.references.size());
                plan.references.push_back({.id = {},
                                           .group = index,
                                           .lock = lock,
                                           .program = lock->program_for(*group.workload)});
            }
        }
    }
}

/// Of the default numbers of threads, those that leave some readers beside the writers.
std::vector<Layout> with_room_for_roles(std::vector<Layout> layouts, const Work& work,
                                        const Settings& settings) {
    const double writers = work.parameters.number_or("writers", 0);
    std::erase_if(layouts, [&](const Layout& layout) {
        return layout.threads < writers + (settings.has("threads") ? 0 : 1);
    });
    if (layouts.empty()) {
        throw bad_input(settings.has("threads") ? "there are more writers than threads"
                                                : "no case has more threads than writers",
                        fmt::format("give --threads {} or more", writers + 1))
            .at(settings.list("writers").front().origin);
    }
    return layouts;
}

class Planner {
public:
    void add_experiment(const Settings& settings, const Topology& topology) {
        const std::vector<LockChoice> locks = choose_locks(settings, default_locks);
        const std::vector<Work> sweep =
            sweep_lock_parameters(sweep_work(settings, most_cases), settings, locks, most_cases);
        const std::vector<Layout> layouts = sweep_layouts(settings, topology, most_cases);
        cases_asked_ += locks.size() * sweep.size() * layouts.size();
        if (cases_asked_ > most_cases) {
            throw too_many_cases(most_cases);
        }
        for (const Work& work : sweep) {
            if (workload_origins_.try_emplace(work.workload->name, work.workload->origin)
                    .first->second != work.workload->origin) {
                throw bad_input("two different workloads are both called " +
                                    in_quotes(work.workload->name),
                                "give a plugin a label, as in --workloads mine=./a.so");
            }
            for (const Layout& layout : with_room_for_roles(layouts, work, settings)) {
                Group group{
                    .workload = work.workload, .parameters = work.parameters, .layout = layout};
                set_lengths(group, settings);
                const std::size_t index = find_or_add(std::move(group));
                for (const LockChoice& lock : locks) {
                    add_case(index, lock);
                }
            }
        }
    }

    Plan finish() {
        if (std::ranges::none_of(plan_.cases, &Case::program)) {
            const Case& first = plan_.cases.front();
            throw bad_input(fmt::format("nothing to measure: {} is skipped, since {}",
                                        first.lock->name, first.why_skipped),
                            "choose other locks or workloads");
        }
        return std::move(plan_);
    }

private:
    std::size_t find_or_add(Group group) {
        const std::string id = case_id(group, "*");
        const auto [entry, is_new] = group_by_id_.try_emplace(id, plan_.groups.size());
        if (is_new) {
            plan_.groups.push_back(std::move(group));
            return entry->second;
        }
        const Group& earlier = plan_.groups[entry->second];
        if (earlier.layout.cpus_used() != group.layout.cpus_used() ||
            earlier.rounds != group.rounds || earlier.duration != group.duration ||
            earlier.warm_up() != group.warm_up()) {
            throw bad_input(fmt::format("two experiments have the cases {}, but differ in cpus, "
                                        "rounds, warmup or duration",
                                        id),
                            "a result holds each case once: run them separately");
        }
        return entry->second;
    }

    void add_case(std::size_t group_index, const LockChoice& choice) {
        Group& group = plan_.groups[group_index];
        Case added{.id = case_id(group, choice.lock->name),
                   .group = group_index,
                   .lock = with_parameters(choice.lock, group.parameters)};
        if (origin_by_name_.try_emplace(choice.lock->name, choice.lock->origin).first->second !=
            choice.lock->origin) {
            throw name_clash(choice.lock->name);
        }
        if (!ids_.insert(added.id).second) {
            return;
        }
        if (auto reason = why_not_paired(choice, *group.workload, group.parameters)) {
            added.why_skipped = std::move(*reason);
        } else {
            added.program = added.lock->program_for(*group.workload);
        }
        group.cases.push_back(plan_.cases.size());
        plan_.cases.push_back(std::move(added));
    }

    Plan plan_;
    std::size_t cases_asked_ = 0;
    std::map<std::string, std::size_t> group_by_id_;
    std::map<std::string, std::string> origin_by_name_;
    std::map<std::string, std::string> workload_origins_;
    std::set<std::string> ids_;
};

} // namespace

unsigned read_rounds(const Settings& settings, unsigned by_default) {
    const auto rounds = settings.parse_single(
        "rounds", [](const auto& text) { return parse_count(text, 1, most_rounds); });
    return static_cast<unsigned>(rounds.value_or(by_default));
}

std::uint64_t read_seed(const Settings& settings) {
    // JSON readers that use doubles keep integers exact only up to here.
    constexpr std::uint64_t largest = (std::uint64_t{1} << 53U) - 1;
    return settings
        .parse_single("seed", [](const auto& text) { return parse_count(text, 0, largest); })
        .value_or(1);
}

Nanoseconds window_for_turns(const Group& group, double ops_per_s) {
    // Steps are coarse, so that the window is the same from run to run. One that gives three
    // quarters of the 200 turns is near enough.
    constexpr double enough_turns = 150;
    const auto suffices = [&](Nanoseconds window) {
        return ops_per_s * window / 1s >= enough_turns * group.layout.threads;
    };
    Nanoseconds window = group.duration;
    for (const Nanoseconds step : {5ms, 10ms, 20ms, 50ms, 100ms, 200ms, 500ms}) {
        window = suffices(window) ? window : std::max(window, step);
    }
    return window;
}

Nanoseconds estimate_trial(const Group& group, TrialKind kind) {
    constexpr Nanoseconds for_the_process = 4ms;
    constexpr Nanoseconds for_each_thread = 150us;
    return group.warm_up() + group.window_for(kind) + one_turn_each(group) + for_the_process +
           (for_each_thread * group.layout.threads);
}

unsigned Plan::trials_of(const Case& planned, TrialKind kind) const {
    const bool runs = planned.program != nullptr &&
                      (kind == TrialKind::timed || planned.program->watched != nullptr);
    const Group& group = groups[planned.group];
    // A lone thread never waits, so watching it needs only enough rounds for an interval.
    if (runs && kind == TrialKind::watched && group.layout.threads == 1 &&
        !criteria.needs_watching()) {
        return std::min<unsigned>(group.rounds, fewest_samples_for_interval);
    }
    if (!runs || (kind == TrialKind::sampled && !sample)) {
        return 0;
    }
    const bool is_gated =
        kind == TrialKind::timed || (kind == TrialKind::watched && criteria.needs_watching());
    return is_gated ? group.all_rounds() : group.rounds;
}

std::optional<std::size_t> Plan::baseline_of(const Group& group) const {
    const auto found = std::ranges::find_if(group.cases, [&](std::size_t index) {
        return cases[index].lock->name == baseline && cases[index].program != nullptr;
    });
    return found == group.cases.end() ? std::nullopt : std::optional(*found);
}

bool Plan::is_open_ended() const {
    return std::ranges::any_of(groups, &Group::is_open_ended);
}

Nanoseconds Plan::time_limit() const {
    return std::max<Nanoseconds>(18s, 3 * estimate());
}

Nanoseconds Plan::estimate() const {
    Nanoseconds total{};
    for (const Case& planned : cases) {
        for (const TrialKind kind : case_trial_kinds) {
            total += estimate_trial(groups[planned.group], kind) * trials_of(planned, kind);
        }
    }
    for (const Case& reference : references) {
        total += estimate_trial(groups[reference.group], TrialKind::reference) *
                 groups[reference.group].rounds;
    }
    return total;
}

Plan make_plan(std::vector<Settings> experiments, const Settings& flags, const Topology& topology) {
    experiments.resize(std::max<std::size_t>(experiments.size(), 1));
    for (Settings& settings : experiments) {
        settings.override_with(flags);
    }
    // A flag that replaces a scenario's workloads may leave its parameters idle, and that is fine.
    check_parameters_are_used(flags.has("workloads") ? std::span(&flags, 1)
                                                     : std::span<const Settings>(experiments));
    check_lock_parameters_are_used(experiments, flags, default_locks);
    Planner planner;
    for (const Settings& settings : experiments) {
        planner.add_experiment(settings, topology);
    }
    Plan plan = planner.finish();

    const Settings& run_wide = experiments.front();
    add_references(plan);
    choose_ranking(plan, run_wide);
    set_gate(plan, run_wide);
    check_gate_can_fail(run_wide);
    plan.events = choose_events(run_wide, plan.criteria);
    plan.sample = run_wide.parse_single("sample", resolve_sampled_event);
    plan.seed = read_seed(run_wide);
    return plan;
}

} // namespace locklab
