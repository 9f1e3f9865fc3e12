#include "machine/counters/counter_plan.hpp"

#include "machine/counters/rehearsal.hpp"

#include <algorithm>
#include <cerrno>

namespace locklab {
namespace {

struct KindOfCore {
    /// Null if all cores are alike.
    const CorePmu* pmu;
    Cpu example;
};

class Planner {
public:
    Planner(const PerfAccess& access, const std::vector<Cpu>& cpus, const Exerciser& exerciser)
        : access_(access), exerciser_(exerciser) {
        for (const Cpu& cpu : cpus) {
            const CorePmu* pmu = pmus_for(access, {cpu.id}).front();
            if (std::ranges::count(kinds_, pmu, &KindOfCore::pmu) == 0) {
                kinds_.push_back({.pmu = pmu, .example = cpu});
            }
        }
    }

    /// Records in the event where it can be counted, or why it cannot.
    void examine(Event& event, EventCode& code) const {
        std::vector<std::uint32_t> absent_on;
        std::string first_failure;
        bool works = false;
        for (const KindOfCore& kind : kinds_) {
            const Rehearsal tried = try_event(event, code, kind);
            if (tried.outcome == Rehearsal::Outcome::failed) {
                first_failure = first_failure.empty() ? tried.account : first_failure;
                absent_on.push_back(kind.pmu != nullptr ? kind.pmu->type : 0);
            } else {
                works = true;
                event.unproven |= tried.outcome == Rehearsal::Outcome::unproven;
            }
            if (!tried.account.empty()) {
                event.rehearsal +=
                    (event.rehearsal.empty() ? "" : "; ") +
                    (kinds_.size() > 1 && kind.pmu != nullptr ? kind.pmu->name + ": " : "") +
                    tried.account;
            }
        }
        if (works) {
            code.absent_on = std::move(absent_on);
        } else {
            event.unavailable = first_failure;
        }
    }

    /// A group that is too large may open and then never run, so only running it tells.
    [[nodiscard]] bool fit_together(const std::vector<EventCode>& codes) const {
        return std::ranges::all_of(kinds_, [&](const KindOfCore& kind) {
            std::vector<EventCode> present = codes;
            std::erase_if(present,
                          [&](const EventCode& code) { return !on_pmu(code, kind.pmu, access_); });
            return std::ranges::all_of(run(present, kind),
                                       [](const Count& count) { return count.coverage > 0; });
        });
    }

private:
    [[nodiscard]] std::vector<Count> run(std::span<const EventCode> codes,
                                         const KindOfCore& kind) const {
        std::vector<Count> counts(codes.size(), Count{.error = EAGAIN});
        exerciser_(Exercise::arithmetic, kind.example, 0, [&](const auto& work) {
            const ThreadCounters counters(codes, access_, {kind.example.id});
            counters.start();
            work();
            counters.stop();
            counts = counters.read();
        });
        return counts;
    }

    [[nodiscard]] Rehearsal try_event(const Event& event, const EventCode& code,
                                      const KindOfCore& kind) const {
        using enum Rehearsal::Outcome;
        const bool is_hopeless = access_.refusal != 0 ||
                                 (code.needs_pmu() && !code.has_dynamic_type() && !access_.has_pmu);
        const Count count =
            is_hopeless ? Count{.error = ENOENT} : run(std::span(&code, 1), kind).front();
        if (count.error != 0) {
            return {.outcome = failed, .account = access_.explain(code, count.error)};
        }
        if (count.coverage == 0) {
            return {.outcome = failed, .account = std::string(never_scheduled)};
        }
        return code.needs_pmu() ? rehearse(event, kind.example, access_, exerciser_)
                                : Rehearsal{.outcome = passed, .account = {}};
    }

    const PerfAccess& access_;
    const Exerciser& exerciser_;
    std::vector<KindOfCore> kinds_;
};

} // namespace

std::vector<EventCode> CounterPlan::codes_of(const EventSet& set) const {
    std::vector<EventCode> codes;
    for (const std::size_t index : set) {
        if (const auto& code = events[index].code) {
            codes.push_back(*code);
        }
    }
    return codes;
}

std::vector<EventSet> pack_events(const EventSet& items,
                                  const std::function<bool(const EventSet&)>& fits) {
    std::vector<EventSet> sets;
    for (const std::size_t item : items) {
        const auto home = std::ranges::find_if(sets, [&](EventSet larger) {
            larger.push_back(item);
            return fits(larger);
        });
        (home == sets.end() ? sets.emplace_back() : *home).push_back(item);
    }
    return sets;
}

CounterPlan plan_counters(std::vector<Event> events, const std::vector<Cpu>& cpus) {
    return plan_counters(std::move(events), cpus, PerfAccess::probe(), real_exerciser(cpus));
}

CounterPlan plan_counters(std::vector<Event> events, const std::vector<Cpu>& cpus,
                          PerfAccess access, const Exerciser& exerciser) {
    CounterPlan plan{.access = std::move(access), .events = std::move(events), .sets = {}};
    for (Event& event : plan.events) {
        correct_generic_event(event, plan.access.cpu);
    }
    if (plan.access.has_pmu) {
        plan.keeper = std::make_shared<const Descriptor>(plan.access.kernel->open(
            make_attributes({.type = PERF_TYPE_HARDWARE, .mode = EventCode::Mode::user},
                            plan.access),
            -1));
    }
    const Planner planner(plan.access, cpus, exerciser);
    EventSet hardware;
    EventSet software;
    for (std::size_t index = 0; index < plan.events.size(); ++index) {
        Event& event = plan.events[index];
        if (event.code) {
            EventCode& code = *event.code;
            planner.examine(event, code);
            if (event.unavailable.empty()) {
                (code.needs_pmu() ? hardware : software).push_back(index);
            }
        }
    }
    plan.sets = pack_events(
        hardware, [&](const EventSet& set) { return planner.fit_together(plan.codes_of(set)); });
    plan.sets.resize(std::max<std::size_t>(plan.sets.size(), 1));
    for (EventSet& set : plan.sets) {
        set.insert(set.end(), software.begin(), software.end());
    }
    return plan;
}

} // namespace locklab
