#include "base/text/spelling.hpp"
#include "bench/plan/listing.hpp"
#include "cli/output.hpp"
#include "cli/subject.hpp"

namespace locklab {
namespace {

std::vector<EventResult> try_well_known_events(const Topology& topology) {
    std::vector<Event> events;
    for (const std::string& name : well_known_event_names()) {
        events.push_back(resolve_event(name));
    }
    return describe_events(plan_counters(std::move(events), topology.allowed_cpus()));
}

ExitCode list(const Invocation& invocation) {
    const std::vector<std::string> topics{"locks", "workloads", "scenarios", "events"};
    const std::string topic = invocation.operands.empty()
                                  ? ""
                                  : topics[choose("topic", invocation.operands.front(), topics)];
    const Output output(invocation, kind_of<Listing>());
    const Subject subject(invocation);
    Result result = subject.start_result<Listing>();
    auto& listing = result.as<Listing>();
    if (topic.empty() || topic == "locks") {
        listing.locks = describe_locks();
    }
    if (topic.empty() || topic == "workloads") {
        listing.workloads = describe_workloads();
    }
    if (topic.empty() || topic == "scenarios") {
        listing.scenarios = describe_scenarios();
    }
    if (topic.empty() || topic == "events") {
        listing.events = try_well_known_events(subject.topology());
    }
    return output.deliver(result);
}

} // namespace

Command list_command() {
    return {.name = "list",
            .summary = "Show what there is, and whether it is usable here.",
            .operands = {.name = "TOPIC",
                         .help = "locks, workloads, scenarios or events; default: all",
                         .most = 1},
            .flags = with_output_flags(kind_of<Listing>(), {}),
            .examples = {"locklab list locks", "locklab list events --format json"},
            .run = list};
}

} // namespace locklab
