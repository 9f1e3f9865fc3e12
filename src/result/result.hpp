/// What a command found. Everything that a report shows is in here, verdicts included, so a stored
/// result renders as it did live. docs/result.schema.json describes the JSON form.
#pragma once

#include "base/stats/summary.hpp"
#include "result/comparison.hpp"
#include "result/inventory.hpp"
#include "result/profile.hpp"
#include "result/teaching.hpp"

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace locklab {

inline constexpr unsigned result_format_version = 1;

struct ToolResult {
    std::string name;
    std::string version;
    std::string compiler;
};

struct MachineResult {
    /// Both empty for a machine that was only described (--topology).
    std::string host;
    std::string kernel;
    std::string architecture;
    std::string model;
    unsigned packages = 0;
    unsigned nodes = 0;
    unsigned last_level_caches = 0;
    unsigned cores = 0;
    unsigned cpus = 0;
    unsigned usable_cpus = 0;
    std::optional<double> clock_read_ns;
    std::optional<double> clock_step_ns;

    /// "AMD EPYC 9654: 2 packages, 2 NUMA nodes, 192 cores, 384 CPUs".
    [[nodiscard]] std::string in_brief() const;
};

struct SettingsResult {
    /// The command line, quoted for a shell.
    std::string command;
    /// UTC, as in 2026-01-31T12:00:00Z.
    std::string started;
    std::optional<std::uint64_t> seed;
    /// The most that any case was to have, and how many were finished.
    std::optional<unsigned> rounds;
    std::optional<unsigned> rounds_done;
    std::vector<EventResult> events;
    std::optional<EventResult> sample;
    /// For modelled figures: the protocol, and where the costs came from.
    std::string model;
};

struct Warning {
    std::string code;
    std::string message;
};

enum class Status { ok, planned, skipped, violation, hung, crashed };
enum class CounterStatus { counted, unavailable };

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

enum class SamplingStatus { sampled, unavailable };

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

inline constexpr std::array sample_regions{"acquiring", "critical_section", "releasing", "outside"};
inline constexpr std::array sample_lines{"lock_word", "queue_nodes", "protected_data", "other"};

enum class Standing {
    best,
    /// Its interval overlaps the best's.
    tie,
    slower,
    /// Too few rounds for an interval, or not a lock at all.
    unranked,
};

struct Ranking {
    Standing standing = Standing::unranked;
    /// Median throughput over the best's.
    std::optional<double> vs_best{};
    /// Median throughput over the same lock's with one thread.
    std::optional<double> vs_one_thread{};
};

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
    std::vector<TraceStep> trace;

    /// Each is null, or nothing, where there is no such figure.
    [[nodiscard]] const Summary* metric(const std::string& name) const;
    [[nodiscard]] const Summary* per_op(const std::string& counter) const;
    [[nodiscard]] std::optional<double> median_of(const std::string& metric_or_counter) const;

    /// Whether a thread got so few turns in a trial that one more would move its share by 10%.
    [[nodiscard]] bool has_few_operations() const;
};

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
    /// Operations a second of the fixed locks "spinning" and "sleeping" on this group's work.
    std::map<std::string, Summary> references;
    /// Case ids, fastest first.
    std::vector<std::string> cases;
    /// What the figures mean, in a sentence or two.
    std::string summary;
};

enum class FindingStatus { ok, warning, unknown };

struct Finding {
    std::string check;
    FindingStatus status = FindingStatus::unknown;
    std::string observed;
    /// For a warning: what it does to measurements, and a shell command that fixes it.
    std::string effect{};
    std::string fix{};
};

enum class Kind {
    run,
    list,
    topology,
    doctor,
    compare,
    fleet,
    latency,
    litmus,
    model,
    lecture,
    profile
};

struct Result {
    Kind kind = Kind::run;
    /// False if the command was interrupted.
    bool complete = true;
    ToolResult tool;
    MachineResult machine;
    SettingsResult settings;
    std::vector<Warning> warnings;
    std::vector<CaseResult> cases;
    std::vector<GroupResult> groups;
    /// Set by --dry-run only.
    std::optional<double> estimated_seconds;
    Listing listing;
    std::optional<TopologyResult> topology;
    std::vector<Finding> findings;
    std::optional<GateResult> gate;
    std::optional<FleetResult> fleet;
    std::optional<LatencyResult> latency;
    std::vector<Chapter> chapters;
    Profile profile;

    [[nodiscard]] bool has_broken_case() const;
};

} // namespace locklab
