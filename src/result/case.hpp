/// One measured or modelled case, and the groups in which cases are compared.
#pragma once

#include "base/stats/summary.hpp"
#include "result/fields.hpp"

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace locklab {

void fields(auto& io, MaybeConst<Summary> auto& summary) {
    io("median", summary.median);
    io("low", summary.low);
    io("high", summary.high);
    io("confidence", summary.confidence);
    io("samples", summary.samples);
    io.require(!summary.samples.empty(), "has no samples");
}

enum class Source { measured, modelled };

constexpr auto names_of(Source /*tag*/) {
    return std::to_array<std::string_view>({"measured", "modelled"});
}

enum class Status { ok, planned, skipped, violation, hung, crashed };

constexpr auto names_of(Status /*tag*/) {
    return std::to_array<std::string_view>(
        {"ok", "planned", "skipped", "violation", "hung", "crashed"});
}

enum class CounterStatus { counted, unavailable };

constexpr auto names_of(CounterStatus /*tag*/) {
    return std::to_array<std::string_view>({"counted", "unavailable"});
}

/// Whether the lock itself failed.
inline bool is_broken(Status status) {
    return status == Status::violation || status == Status::hung || status == Status::crashed;
}

struct CounterResult {
    CounterStatus status = CounterStatus::unavailable;
    std::string reason{};
    std::optional<Summary> per_op{};
    /// Set if the kernel took the counter away for part of some trial: the least part counted.
    std::optional<double> scaled_from{};
};

void fields(auto& io, MaybeConst<CounterResult> auto& counter) {
    io("status", counter.status);
    io.sparse("reason", counter.reason);
    io.sparse("per_op", counter.per_op);
    io.sparse("scaled_from", counter.scaled_from);
}

enum class SamplingStatus { sampled, unavailable };

constexpr auto names_of(SamplingStatus /*tag*/) {
    return std::to_array<std::string_view>({"sampled", "unavailable"});
}

/// Sample counts, summed over a case's sampled trials.
struct SamplingResult {
    SamplingStatus status = SamplingStatus::unavailable;
    std::string reason{};
    std::optional<std::uint64_t> period{};
    /// perf's precise_ip.
    std::optional<unsigned> precision{};
    std::optional<std::uint64_t> samples{};
    std::optional<std::uint64_t> lost{};
    std::optional<std::uint64_t> throttles{};
    /// By the names of `sample_regions`.
    std::map<std::string, std::uint64_t> regions{};
    /// By the names of `sample_lines`. Empty if the event gave no data addresses.
    std::map<std::string, std::uint64_t> lines{};
};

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

inline constexpr std::array sample_regions{"acquiring", "critical_section", "releasing", "outside"};
inline constexpr std::array sample_lines{"lock_word", "queue_nodes", "protected_data", "other"};

enum class Standing {
    best,
    /// Its interval overlaps the best's, and its median is near.
    tie,
    /// Its interval overlaps the best's, but only because one of them is wide.
    undecided,
    slower,
    /// Too few rounds for an interval, or not a lock at all.
    unranked,
};

constexpr auto names_of(Standing /*tag*/) {
    return std::to_array<std::string_view>({"best", "tie", "undecided", "slower", "unranked"});
}

struct Ranking {
    Standing standing = Standing::unranked;
    /// The median of the metric that ranks its group, over the best's.
    std::optional<double> vs_best{};
    /// Median throughput over the same lock's with one thread.
    std::optional<double> vs_one_thread{};
};

void fields(auto& io, MaybeConst<Ranking> auto& ranking) {
    io("standing", ranking.standing);
    io.sparse("vs_best", ranking.vs_best);
    io.sparse("vs_one_thread", ranking.vs_one_thread);
}

/// One access in a modelled hand-over.
struct TraceStep {
    /// Since the release began.
    double time_ns = 0;
    unsigned core = 0;
    std::string doing;
    std::string access;
    std::string line;
    bool miss = false;
    /// The line's state in each core's cache afterwards, a letter each.
    std::string states;
};

void fields(auto& io, MaybeConst<TraceStep> auto& step) {
    io("time_ns", step.time_ns);
    io("core", step.core);
    io("doing", step.doing);
    io("access", step.access);
    io("line", step.line);
    io("miss", step.miss);
    io("states", step.states);
}

using ParameterResult = std::variant<double, std::string>;

struct CaseResult {
    std::string id;
    /// Set only where a result holds several hosts' cases.
    std::string host;
    std::string workload;
    std::string lock;
    bool inlined = true;
    unsigned threads = 0;
    std::string placement;
    /// Each thread's CPU. Empty if they are not pinned.
    std::vector<unsigned> cpus;
    std::string memory;
    /// Where the kernel said the shared pages were.
    std::vector<unsigned> memory_nodes;
    std::map<std::string, ParameterResult> params;
    Source source = Source::measured;
    Status status = Status::planned;
    std::string reason;
    std::map<std::string, Summary> metrics;
    std::map<std::string, CounterResult> counters;
    /// Each thread's share in the trial whose Jain index is the median.
    std::vector<double> thread_shares;
    std::optional<Ranking> ranking;
    std::optional<SamplingResult> sampling;
    /// Rounds, from 0, whose timed trial was disturbed. They are kept in the figures.
    std::vector<unsigned> preempted_rounds;
    std::vector<unsigned> throttled_rounds;
    /// Timed trials that were disturbed, and run again. They are not in the figures.
    std::optional<unsigned> repeated_trials;
    /// Set if watching moved the throughput by over 10%, so that the waits describe another
    /// regime: the watched trials' over the timed ones'.
    std::optional<double> watched_vs_timed;
    /// The slower and the faster throughput, if the trials fell into two separate groups.
    std::vector<double> states;
    /// Where some operations only read: whether those took a shared side of the lock.
    std::optional<bool> shared_side;
    /// At a rate: whether arrivals came faster than it served them.
    bool is_overloaded = false;
    /// The wait, and the latency, that is exceeded once in 2, in 4, in 8 and so on.
    std::vector<double> wait_tail_ns;
    std::vector<double> latency_tail_ns;
    std::vector<TraceStep> trace;

    /// Each is null, or nothing, where there is no such figure.
    [[nodiscard]] const Summary* metric(const std::string& name) const;
    [[nodiscard]] const Summary* per_op(const std::string& counter) const;
    [[nodiscard]] std::optional<double> median_of(const std::string& metric_or_counter) const;

    /// A parameter that is text. Empty if it is absent, or a number.
    [[nodiscard]] std::string word(const std::string& parameter) const;

    /// Whether a thread got so few turns in a trial that one more would move its share by 10%.
    [[nodiscard]] bool has_few_operations() const;
};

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
    io.sparse("repeated_trials", one.repeated_trials);
    io.sparse("watched_vs_timed", one.watched_vs_timed);
    io.sparse("states", one.states);
    io.sparse("shared_side", one.shared_side);
    io.sparse("overloaded", one.is_overloaded);
    io.sparse("wait_tail_ns", one.wait_tail_ns);
    io.sparse("latency_tail_ns", one.latency_tail_ns);
    io.sparse("trace", one.trace);
}

/// Cases that differ only in their lock.
struct GroupResult {
    /// The workload and its parameters, in words.
    std::string work;
    std::string placement;
    std::string memory;
    unsigned threads = 0;
    /// The CPUs and nodes that its threads may be on, each once.
    std::vector<unsigned> cpus;
    std::vector<unsigned> nodes;
    /// The most threads that this placement fits in one last-level "cache", in one "node", on
    /// "cores" of their own, and on "cpus" of their own. Only edges that the machine has.
    std::map<std::string, unsigned> edges;
    unsigned rounds = 0;
    double duration_ns = 0;
    std::optional<double> warm_up_ns;
    /// Operations a second of the fixed locks "spinning" and "sleeping" on this group's work.
    std::map<std::string, Summary> references;
    /// The workload's file, if it is a plugin.
    std::string plugin;
    /// Empty for throughput.
    std::string ranked_by;
    /// Case ids, best first.
    std::vector<std::string> cases;
    /// What the figures mean, in a sentence or two.
    std::string summary;
};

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
    io.sparse("warm_up_ns", group.warm_up_ns);
    io.sparse("references", group.references);
    io.sparse("plugin", group.plugin);
    io.sparse("ranked_by", group.ranked_by);
    io("cases", group.cases);
    io.sparse("summary", group.summary);
}

} // namespace locklab
