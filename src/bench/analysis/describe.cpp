#include "bench/analysis/describe.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "bench/plan/scenario.hpp"
#include "machine/system/environment.hpp"

#include <fmt/chrono.h>
#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <set>

namespace locklab {
namespace {

template <class Key>
unsigned count_distinct(const std::vector<Cpu>& cpus, Key Cpu::* member) {
    return static_cast<unsigned>(group_cpus(cpus, member).size());
}

MachineResult describe_machine(const Topology& topology, bool is_this_machine) {
    MachineResult machine;
    if (is_this_machine) {
        machine.host = host_name();
        machine.kernel = kernel_release();
        machine.architecture = arch::name;
    }
    machine.model = topology.model;
    machine.packages = count_distinct(topology.cpus, &Cpu::package);
    machine.nodes = static_cast<unsigned>(topology.nodes.size());
    machine.last_level_caches =
        topology.caches.empty() ? 0 : count_distinct(topology.cpus, &Cpu::cache);
    machine.cores = count_distinct(topology.cpus, &Cpu::core);
    machine.cpus = static_cast<unsigned>(topology.cpus.size());
    machine.usable_cpus = static_cast<unsigned>(topology.allowed_cpus().size());
    return machine;
}

std::string describe_work(const Group& group) {
    std::vector<std::string> parts;
    for (const ParameterValue& value : group.parameters.named()) {
        const bool is_time = value.parameter->kind == Parameter::Kind::time;
        parts.push_back(value.parameter->name + " " +
                        (is_time ? format_exact_time(value.number, " ") : value.text));
    }
    return group.workload->name + ": " + join(parts, ", ");
}

std::map<std::string, ParameterResult> describe_parameters(const Parameters& parameters) {
    std::map<std::string, ParameterResult> params;
    for (const ParameterValue& value : parameters.values) {
        std::string key = value.parameter->name;
        std::ranges::replace(key, '-', '_');
        key += value.parameter->kind == Parameter::Kind::time ? "_ns" : "";
        const bool is_word = value.parameter->kind == Parameter::Kind::choice;
        params.emplace(key, is_word ? ParameterResult(value.text) : ParameterResult(value.number));
    }
    return params;
}

std::map<std::string, unsigned> find_edges(const Layout& layout) {
    const std::vector<Cpu>& order = *layout.order;
    std::map<std::string, unsigned> edges{{"cpus", static_cast<unsigned>(order.size())}};
    std::set<unsigned> cores;
    for (unsigned threads = 0; layout.pinned() && threads < order.size(); ++threads) {
        if (order[threads].cache != order.front().cache) {
            edges.try_emplace("cache", threads);
        }
        if (order[threads].node != order.front().node) {
            edges.try_emplace("node", threads);
        }
        if (!cores.insert(order[threads].core).second) {
            edges.try_emplace("cores", threads);
        }
    }
    return edges;
}

GroupResult describe_group(const Group& group) {
    const Layout& layout = group.layout;
    GroupResult described;
    described.work = describe_work(group);
    described.placement = to_string(layout.placement);
    described.memory = layout.memory;
    described.threads = layout.threads;
    std::set<unsigned> nodes;
    for (const Cpu& cpu : layout.cpus_used()) {
        described.cpus.push_back(cpu.id);
        if (cpu.node) {
            nodes.insert(*cpu.node);
        }
    }
    described.nodes.assign(nodes.begin(), nodes.end());
    described.edges = find_edges(layout);
    described.rounds = group.rounds;
    described.duration_ns = group.duration.count();
    return described;
}

CaseResult describe_case(const Case& planned, const Group& group) {
    CaseResult described;
    described.id = planned.id;
    described.workload = group.workload->name;
    described.lock = planned.lock->name;
    described.inlined = planned.lock->inlined;
    described.threads = group.layout.threads;
    described.placement = to_string(group.layout.placement);
    for (unsigned thread = 0; group.layout.pinned() && thread < group.layout.threads; ++thread) {
        described.cpus.push_back(group.layout.cpu_of(thread).id);
    }
    described.memory = group.layout.memory;
    described.params = describe_parameters(group.parameters);
    described.status = planned.program != nullptr ? Status::planned : Status::skipped;
    described.reason = planned.why_skipped;
    return described;
}

} // namespace

Result start_result(Kind kind, std::string command, const Topology& topology,
                    bool is_this_machine) {
    Result result;
    result.kind = kind;
    result.tool = {.name = "locklab", .version = LOCKLAB_VERSION, .compiler = LOCKLAB_COMPILER};
    result.machine = describe_machine(topology, is_this_machine);
    result.settings.command = std::move(command);
    result.settings.started = fmt::format("{:%Y-%m-%dT%H:%M:%SZ}", fmt::gmtime(std::time(nullptr)));
    return result;
}

TopologyResult describe_topology(const Topology& topology) {
    TopologyResult described;
    for (const Cpu& cpu : topology.cpus) {
        described.cpus.push_back({.id = cpu.id,
                                  .core = cpu.core,
                                  .cache = cpu.cache,
                                  .package = cpu.package,
                                  .node = cpu.node,
                                  .kind = cpu.kind,
                                  .allowed = cpu.allowed});
    }
    for (const NumaNode& node : topology.nodes) {
        described.nodes.push_back({.id = node.id, .bytes = node.bytes, .allowed = node.allowed});
    }
    for (const CacheLevel& cache : topology.caches) {
        described.caches.push_back(
            {.level = cache.level, .bytes = cache.bytes, .line_bytes = cache.line_bytes});
    }
    return described;
}

std::vector<ListedLock> describe_locks() {
    std::vector<ListedLock> listed;
    for (const LockHandle& lock : all_locks()) {
        const bool has_size = lock->role == LockRole::lock && lock->type.size != 0;
        listed.push_back({.name = lock->name,
                          .family = lock->family,
                          .available = lock->unavailable.empty(),
                          .reason = lock->unavailable,
                          .order = lock->order,
                          .waiting = lock->waiting,
                          .choose = lock->choose,
                          .size_bytes = has_size ? std::optional(lock->type.size) : std::nullopt,
                          .inlined = lock->inlined,
                          .shared_side = lock->type.calls.has_shared_side(),
                          .workloads = {}});
        for (const auto& [workload, program] : lock->programs) {
            listed.back().workloads.push_back(workload);
        }
    }
    return listed;
}

std::vector<ListedWorkload> describe_workloads() {
    std::vector<ListedWorkload> listed;
    for (const WorkloadInfo& workload : all_workloads()) {
        listed.push_back({.name = workload.name, .summary = workload.summary, .parameters = {}});
        for (const Parameter& parameter : workload.parameters) {
            listed.back().parameters.push_back({.name = parameter.name,
                                                .default_value = parameter.default_text,
                                                .choices = parameter.choices,
                                                .help = parameter.help});
        }
    }
    return listed;
}

std::vector<ListedScenario> describe_scenarios() {
    std::vector<ListedScenario> listed;
    for (const Scenario& scenario : shipped_scenarios()) {
        listed.push_back({.name = scenario.name, .description = scenario.description});
    }
    return listed;
}

std::vector<EventResult> describe_events(const CounterPlan& counters) {
    std::vector<EventResult> described;
    for (const Event& event : counters.events) {
        const bool available = event.unavailable.empty();
        const bool kernel = !event.code || event.code->is_clock() ||
                            make_attributes(*event.code, counters.access).exclude_kernel == 0;
        described.push_back({.name = event.name,
                             .resolved = event.resolved,
                             .available = available,
                             .reason = event.unavailable,
                             .includes_kernel = available && kernel});
    }
    return described;
}

void describe_plan(const Plan& plan, Result& result) {
    result.settings.seed = plan.seed;
    result.settings.rounds = std::ranges::max(plan.groups, {}, &Group::rounds).rounds;
    for (const Group& group : plan.groups) {
        result.groups.push_back(describe_group(group));
    }
    for (const Case& planned : plan.cases) {
        result.cases.push_back(describe_case(planned, plan.groups[planned.group]));
        result.groups[planned.group].cases.push_back(planned.id);
    }
}

} // namespace locklab
