#include "machine/counters/counter_plan.hpp"

#include "machine/counters/thread_counters.hpp"

#include <algorithm>
#include <chrono>

namespace locklab {
namespace {

/// A group that is too large may open and then never run, so only running it tells.
std::vector<Count> rehearse(const CounterPlan& plan, const EventSet& set,
                            const std::vector<unsigned>& cpus) {
    const ThreadCounters counters(plan.codes_of(set), plan.access, cpus);
    const auto end = std::chrono::steady_clock::now() + std::chrono::microseconds(50);
    counters.start();
    while (std::chrono::steady_clock::now() < end) {
    }
    counters.stop();
    return counters.read();
}

bool was_counted(const Count& count) {
    return count.coverage > 0;
}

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

CounterPlan plan_counters(std::vector<Event> events, const std::vector<unsigned>& cpus) {
    CounterPlan plan{.access = PerfAccess::probe(), .events = std::move(events), .sets = {}};
    EventSet hardware;
    EventSet software;
    for (std::size_t index = 0; index < plan.events.size(); ++index) {
        Event& event = plan.events[index];
        if (!event.code) {
            continue;
        }
        const EventCode code = *event.code;
        const Count count = rehearse(plan, {index}, cpus).front();
        if (count.error != 0) {
            event.unavailable = plan.access.explain(code, count.error);
        } else if (!was_counted(count)) {
            event.unavailable = never_scheduled;
        } else {
            (code.needs_pmu() ? hardware : software).push_back(index);
        }
    }
    plan.sets = pack_events(hardware, [&](const EventSet& set) {
        return std::ranges::all_of(rehearse(plan, set, cpus), was_counted);
    });
    plan.sets.resize(std::max<std::size_t>(plan.sets.size(), 1));
    for (EventSet& set : plan.sets) {
        set.insert(set.end(), software.begin(), software.end());
    }
    return plan;
}

} // namespace locklab
