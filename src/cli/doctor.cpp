#include "bench/analysis/diagnosis.hpp"
#include "cli/output.hpp"
#include "cli/subject.hpp"
#include "profile/session/rehearsal.hpp"

#include <algorithm>
#include <thread>

namespace locklab {
namespace {

/// A hypervisor can take time only from CPUs that want it, so one of them is kept busy.
std::optional<Activity> watch_activity(const std::vector<unsigned>& cpus) {
    const TimeAccounts before = TimeAccounts::read(cpus);
    while (Clock::now() - before.when < std::chrono::milliseconds(500)) {
        std::this_thread::yield();
    }
    return TimeAccounts::read(cpus).since(before);
}

ExitCode examine(const Invocation& invocation) {
    const Output output(invocation, kind_of<DoctorResult>());
    const Subject subject(invocation);
    const std::vector<unsigned> cpus = sorted_ids(subject.topology().allowed_cpus());
    Result result = subject.start_result<DoctorResult>();
    result.as<DoctorResult>().findings = diagnose({.topology = subject.topology(),
                                                   .environment = Environment::read(cpus),
                                                   .activity = watch_activity(cpus),
                                                   .clock = measure_clock(),
                                                   .perf = PerfAccess::probe()});
    std::vector<Event> events;
    std::ranges::transform(default_event_names(), std::back_inserter(events), resolve_event);
    std::ranges::copy(
        diagnose_counters(plan_counters(std::move(events), subject.topology().allowed_cpus())),
        std::back_inserter(result.as<DoctorResult>().findings));
    std::ranges::copy(rehearse_profiler(), std::back_inserter(result.as<DoctorResult>().findings));
    return output.deliver(result);
}

} // namespace

Command doctor_command() {
    return {.name = "doctor",
            .summary =
                "Find what would distort a measurement or blind a profile here. Changes nothing.",
            .flags = with_output_flags(kind_of<DoctorResult>(), {}),
            .examples = {"locklab doctor"},
            .run = examine};
}

} // namespace locklab
