#include "bench/plan/describe.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"

#include <algorithm>
#include <set>

namespace locklab {
namespace {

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
    described.plugin = printable(group.workload->origin);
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
    if (group.layout.cohorts == Cohorts::l3) {
        described.params.emplace("cohorts", "l3");
    }
    described.status = planned.program != nullptr ? Status::planned : Status::skipped;
    described.reason = planned.why_skipped;
    return described;
}

} // namespace

std::string describe_work(const Group& group, std::string_view without) {
    std::vector<std::string> parts;
    for (const ParameterValue& value : group.parameters.named()) {
        if (value.parameter->name == without) {
            continue;
        }
        const bool is_time = value.parameter->kind == Parameter::Kind::time;
        parts.push_back(value.parameter->name + " " +
                        (is_time ? format_exact_time(value.number, " ") : value.text));
    }
    if (group.layout.cohorts == Cohorts::l3) {
        parts.emplace_back("cohorts l3");
    }
    return group.workload->name + ": " + join(parts, ", ");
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
