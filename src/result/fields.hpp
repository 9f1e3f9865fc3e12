/// The JSON name of every field, stated once for both writing and reading.
///
/// `io(name, field)` is a field that is always present. `io.sparse(name, field)` is left out when
/// it is empty. A field added to the format must be sparse, so that older files still read.
#pragma once

#include "result/result.hpp"

#include <concepts>
#include <type_traits>

namespace locklab {

template <class T, class Plain>
concept MaybeConst = std::same_as<std::remove_const_t<T>, Plain>;

void fields(auto& io, MaybeConst<Summary> auto& summary) {
    io("median", summary.median);
    io("low", summary.low);
    io("high", summary.high);
    io("confidence", summary.confidence);
    io("samples", summary.samples);
}

void fields(auto& io, MaybeConst<ToolResult> auto& tool) {
    io("name", tool.name);
    io("version", tool.version);
    io("compiler", tool.compiler);
}

void fields(auto& io, MaybeConst<MachineResult> auto& machine) {
    io.sparse("host", machine.host);
    io.sparse("kernel", machine.kernel);
    io.sparse("architecture", machine.architecture);
    io.sparse("model", machine.model);
    io("packages", machine.packages);
    io("nodes", machine.nodes);
    io("last_level_caches", machine.last_level_caches);
    io("cores", machine.cores);
    io("cpus", machine.cpus);
    io("usable_cpus", machine.usable_cpus);
    io.sparse("clock_read_ns", machine.clock_read_ns);
    io.sparse("clock_step_ns", machine.clock_step_ns);
}

void fields(auto& io, MaybeConst<EventResult> auto& event) {
    io("name", event.name);
    io.sparse("resolved", event.resolved);
    io("available", event.available);
    io.sparse("reason", event.reason);
    io("includes_kernel", event.includes_kernel);
}

void fields(auto& io, MaybeConst<SettingsResult> auto& settings) {
    io("command", settings.command);
    io("started", settings.started);
    io.sparse("seed", settings.seed);
    io.sparse("rounds", settings.rounds);
    io.sparse("rounds_done", settings.rounds_done);
    io.sparse("events", settings.events);
    io.sparse("sample", settings.sample);
    io.sparse("model", settings.model);
}

void fields(auto& io, MaybeConst<Warning> auto& warning) {
    io("code", warning.code);
    io("message", warning.message);
}

void fields(auto& io, MaybeConst<CounterResult> auto& counter) {
    io("status", counter.status);
    io.sparse("reason", counter.reason);
    io.sparse("per_op", counter.per_op);
    io.sparse("scaled_from", counter.scaled_from);
}

void fields(auto& io, MaybeConst<SamplingResult> auto& sampling) {
    io("status", sampling.status);
    io.sparse("reason", sampling.reason);
    io.sparse("period", sampling.period);
    io.sparse("precision", sampling.precision);
    io.sparse("samples", sampling.samples);
    io.sparse("lost", sampling.lost);
    io.sparse("throttles", sampling.throttles);
    io.sparse("regions", sampling.regions);
    io.sparse("lines", sampling.lines);
}

void fields(auto& io, MaybeConst<Finding> auto& finding) {
    io("check", finding.check);
    io("status", finding.status);
    io("observed", finding.observed);
    io.sparse("effect", finding.effect);
    io.sparse("fix", finding.fix);
}

void fields(auto& io, MaybeConst<Ranking> auto& ranking) {
    io("standing", ranking.standing);
    io.sparse("vs_best", ranking.vs_best);
    io.sparse("vs_one_thread", ranking.vs_one_thread);
}

void fields(auto& io, MaybeConst<CaseResult> auto& one) {
    io("id", one.id);
    io.sparse("host", one.host);
    io("workload", one.workload);
    io("lock", one.lock);
    io("inlined", one.inlined);
    io("threads", one.threads);
    io("placement", one.placement);
    io("cpus", one.cpus);
    io("memory", one.memory);
    io.sparse("memory_nodes", one.memory_nodes);
    io("params", one.params);
    io("source", one.source);
    io("status", one.status);
    io.sparse("reason", one.reason);
    io("metrics", one.metrics);
    io("counters", one.counters);
    io.sparse("thread_shares", one.thread_shares);
    io.sparse("ranking", one.ranking);
    io.sparse("sampling", one.sampling);
    io.sparse("preempted_rounds", one.preempted_rounds);
    io.sparse("throttled_rounds", one.throttled_rounds);
    io.sparse("trace", one.trace);
}

void fields(auto& io, MaybeConst<GroupResult> auto& group) {
    io("work", group.work);
    io("placement", group.placement);
    io("memory", group.memory);
    io("threads", group.threads);
    io("cpus", group.cpus);
    io("nodes", group.nodes);
    io("edges", group.edges);
    io("rounds", group.rounds);
    io("duration_ns", group.duration_ns);
    io.sparse("references", group.references);
    io("cases", group.cases);
    io.sparse("summary", group.summary);
}

void fields(auto& io, MaybeConst<ListedLock> auto& lock) {
    io("name", lock.name);
    io("family", lock.family);
    io("available", lock.available);
    io.sparse("reason", lock.reason);
    io("order", lock.order);
    io("waiting", lock.waiting);
    io("choose", lock.choose);
    io.sparse("size_bytes", lock.size_bytes);
    io("inlined", lock.inlined);
    io("shared_side", lock.shared_side);
    io("workloads", lock.workloads);
}

void fields(auto& io, MaybeConst<ListedParameter> auto& parameter) {
    io("name", parameter.name);
    io("default", parameter.default_value);
    io.sparse("choices", parameter.choices);
    io("help", parameter.help);
}

void fields(auto& io, MaybeConst<ListedWorkload> auto& workload) {
    io("name", workload.name);
    io("summary", workload.summary);
    io("parameters", workload.parameters);
}

void fields(auto& io, MaybeConst<ListedScenario> auto& scenario) {
    io("name", scenario.name);
    io("description", scenario.description);
}

void fields(auto& io, MaybeConst<CpuResult> auto& cpu) {
    io("id", cpu.id);
    io("core", cpu.core);
    io.sparse("cache", cpu.cache);
    io("package", cpu.package);
    io.sparse("node", cpu.node);
    io("kind", cpu.kind);
    io("allowed", cpu.allowed);
}

void fields(auto& io, MaybeConst<NodeResult> auto& node) {
    io("id", node.id);
    io("bytes", node.bytes);
    io("allowed", node.allowed);
}

void fields(auto& io, MaybeConst<CacheResult> auto& cache) {
    io("level", cache.level);
    io("bytes", cache.bytes);
    io("line_bytes", cache.line_bytes);
}

void fields(auto& io, MaybeConst<TopologyResult> auto& topology) {
    io("cpus", topology.cpus);
    io("nodes", topology.nodes);
    io("caches", topology.caches);
}

void fields(auto& io, MaybeConst<Comparison> auto& comparison) {
    io("id", comparison.id);
    io("metric", comparison.metric);
    io.sparse("baseline", comparison.baseline);
    io.sparse("value", comparison.value);
    io.sparse("ratio", comparison.ratio);
    io.sparse("low", comparison.low);
    io.sparse("high", comparison.high);
    io.sparse("machine_ratio", comparison.machine_ratio);
    io.sparse("verdict", comparison.verdict);
    io.sparse("reason", comparison.reason);
}

void fields(auto& io, MaybeConst<GateResult> auto& gate) {
    io("baseline", gate.baseline);
    io.sparse("threshold", gate.threshold);
    io("confidence", gate.confidence);
    io("passed", gate.passed);
    io.sparse("summary", gate.summary);
    io("comparisons", gate.comparisons);
    io("differences", gate.differences);
    io("added", gate.added);
    io("missing", gate.missing);
}

void fields(auto& io, MaybeConst<HostResult> auto& host) {
    io("name", host.name);
    io("file", host.file);
    io("machine", host.machine);
    io("complete", host.complete);
    io("warning_codes", host.warning_codes);
}

void fields(auto& io, MaybeConst<Outlier> auto& outlier) {
    io("host", outlier.host);
    io("id", outlier.id);
    io("ratio", outlier.ratio);
}

void fields(auto& io, MaybeConst<FleetResult> auto& fleet) {
    io("hosts", fleet.hosts);
    io("outliers", fleet.outliers);
    io("summary", fleet.summary);
}

void fields(auto& io, MaybeConst<LatencyResult> auto& latency) {
    io("core_ghz", latency.core_ghz);
    io("cycles_from", latency.cycles_from);
    io("huge_pages", latency.huge_pages);
    io("matrix_cpus", latency.matrix_cpus);
    io("matrix_ns", latency.matrix_ns);
}

void fields(auto& io, MaybeConst<TraceStep> auto& step) {
    io("time_ns", step.time_ns);
    io("core", step.core);
    io("doing", step.doing);
    io("access", step.access);
    io("line", step.line);
    io("miss", step.miss);
    io("states", step.states);
}

void fields(auto& io, MaybeConst<Claim> auto& claim) {
    io("text", claim.text);
    io("verdict", claim.verdict);
    io("source", claim.source);
    io("found", claim.found);
}

void fields(auto& io, MaybeConst<PlotPoint> auto& point) {
    io("threads", point.threads);
    io("value", point.value);
    io("low", point.low);
    io("high", point.high);
}

void fields(auto& io, MaybeConst<PlotLine> auto& line) {
    io("name", line.name);
    io("points", line.points);
}

void fields(auto& io, MaybeConst<Plot> auto& plot) {
    io("caption", plot.caption);
    io("unit", plot.unit);
    io("lines", plot.lines);
}

void fields(auto& io, MaybeConst<TextTable> auto& table) {
    io("caption", table.caption);
    io("rows", table.rows);
}

void fields(auto& io, MaybeConst<Chapter> auto& chapter) {
    io("id", chapter.id);
    io("title", chapter.title);
    io("claims", chapter.claims);
    io.sparse("plots", chapter.plots);
    io.sparse("tables", chapter.tables);
    io.sparse("trace", chapter.trace);
    io("why", chapter.why);
    io("commands", chapter.commands);
}

void fields(auto& io, MaybeConst<Frame> auto& frame) {
    io("function", frame.function);
    io.sparse("file", frame.file);
    io.sparse("line", frame.line);
}

void fields(auto& io, MaybeConst<CodePlace> auto& place) {
    io("site", place.site);
    io("stack", place.stack);
}

void fields(auto& io, MaybeConst<CallSite> auto& call) {
    io("count", call.count);
    io("time_ns", call.time_ns);
    fields(io, call.place);
}

void fields(auto& io, MaybeConst<ProfiledLock> auto& lock) {
    io("name", lock.name);
    io("type", lock.type);
    io("instances", lock.instances);
    io("acquisitions", lock.acquisitions);
    io("shared_acquisitions", lock.shared_acquisitions);
    io("contentions", lock.contentions);
    io("failed_tries", lock.failed_tries);
    io("owner_changes", lock.owner_changes);
    io("wait_total_ns", lock.wait_total_ns);
    io.sparse("wait_p50_ns", lock.wait_p50_ns);
    io.sparse("wait_p99_ns", lock.wait_p99_ns);
    io.sparse("wait_max_ns", lock.wait_max_ns);
    io.sparse("hold_total_ns", lock.hold_total_ns);
    io.sparse("hold_p50_ns", lock.hold_p50_ns);
    io.sparse("hold_p99_ns", lock.hold_p99_ns);
    io("holds_timed", lock.holds_timed);
    io("threads", lock.threads);
    io("in_use_ns", lock.in_use_ns);
    io("waiters", lock.waiters);
    io("holders", lock.holders);
}

void fields(auto& io, MaybeConst<OrderEdge> auto& edge) {
    io("from", edge.from);
    io("to", edge.to);
    io.sparse("from_site", edge.from_site);
    fields(io, edge.place);
}

void fields(auto& io, MaybeConst<Cycle> auto& cycle) {
    io("edges", cycle.edges);
}

void fields(auto& io, MaybeConst<StuckThread> auto& thread) {
    io("process", thread.process);
    io("thread", thread.thread);
    io("holds", thread.holds);
    io("waits_for", thread.waits_for);
    io("held_by", thread.held_by);
    fields(io, thread.place);
}

void fields(auto& io, MaybeConst<Deadlock> auto& deadlock) {
    io("threads", deadlock.threads);
}

void fields(auto& io, MaybeConst<ProfileRun> auto& run) {
    io("program", run.program);
    io("ending", run.ending);
    io("exit_status", run.exit_status);
    io("wall_ns", run.wall_ns);
    io("processes", run.processes);
    io("threads", run.threads);
    io("dropped", run.dropped);
    io.sparse("serial_share", run.serial_share);
    io.sparse("amdahl_bound", run.amdahl_bound);
    io("summary", run.summary);
}

void fields(auto& io, MaybeConst<Profile> auto& profile) {
    io("profile", profile.run);
    io("locks", profile.locks);
    io("conditions", profile.conditions);
    io("cycles", profile.cycles);
    io("nested_waits", profile.nested_waits);
    io("deadlocks", profile.deadlocks);
}

void fields(auto& io, MaybeConst<Result> auto& result) {
    io("kind", result.kind);
    io("complete", result.complete);
    io("tool", result.tool);
    io("machine", result.machine);
    io("settings", result.settings);
    io("warnings", result.warnings);
    io.sparse("estimated_seconds", result.estimated_seconds);
    io("cases", result.cases);
    io.sparse("groups", result.groups);
    // "locks" means one thing in a profile, and another in a list.
    if (result.kind == Kind::profile) {
        fields(io, result.profile);
    } else {
        io.sparse("locks", result.listing.locks);
    }
    io.sparse("workloads", result.listing.workloads);
    io.sparse("scenarios", result.listing.scenarios);
    io.sparse("events", result.listing.events);
    io.sparse("topology", result.topology);
    io.sparse("findings", result.findings);
    io.sparse("gate", result.gate);
    io.sparse("fleet", result.fleet);
    io.sparse("latency", result.latency);
    io.sparse("chapters", result.chapters);
}

} // namespace locklab
