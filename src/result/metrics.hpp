/// Every metric that a case can have. docs/method.md defines them.
#pragma once

#include <array>
#include <string>
#include <string_view>

namespace locklab {

enum class Unit { number, count, share, nanoseconds, per_second };
enum class Better { higher, lower, neither };

struct Metric {
    /// Its key among a case's metrics, and in every format.
    std::string_view name;
    Unit unit = Unit::number;
    Better better = Better::neither;
    /// Values below this count as equal to it: they cannot be told apart, and 0 has no ratio.
    double floor = 0;
    /// A plainer word that --gate also takes.
    std::string_view alias{};
    /// What a sentence calls it. A run can be ranked by those that have one.
    std::string_view noun{};

    /// A metric stands for its key, beside counters and stored metrics that have only a name.
    operator std::string() const { return std::string(name); }

    /// Three significant digits, with the unit.
    [[nodiscard]] std::string format(double figure) const;

    /// "the lowest p99 wait".
    [[nodiscard]] std::string at_its_best() const;
};

/// Null for a name that is not in the table, such as a counter's.
const Metric* find_metric(std::string_view name);

namespace metrics {

inline constexpr double least_rate = 0.001;
inline constexpr double least_wait_ns = 50;

// Runs.
inline constexpr Metric ops_per_s{"ops_per_s", Unit::per_second, Better::higher,
                                  least_rate,  "throughput",     "throughput"};
inline constexpr Metric jain{"jain",     Unit::number, Better::higher,
                             least_rate, "fairness",   "fairness"};
inline constexpr Metric wait_p99_ns{"wait_p99_ns", Unit::nanoseconds, Better::lower,
                                    least_wait_ns, "tail-wait",       "p99 wait"};
inline constexpr Metric min_share{"min_share", Unit::share, Better::higher,
                                  least_rate,  {},          "least share"};
inline constexpr Metric max_share{"max_share", Unit::share, Better::lower, least_rate};
inline constexpr Metric wait_p50_ns{
    "wait_p50_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "median wait"};
inline constexpr Metric wait_p90_ns{
    "wait_p90_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "p90 wait"};
inline constexpr Metric wait_max_ns{
    "wait_max_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "longest wait"};
inline constexpr Metric longest_streak{"longest_streak", Unit::count, Better::lower, 1};
inline constexpr Metric node_handoff_rate{"node_handoff_rate", Unit::share, Better::lower,
                                          least_rate};
inline constexpr Metric cpu_ns_per_op{"cpu_ns_per_op", Unit::nanoseconds, Better::lower,
                                      least_rate,      "cpu-time",        "CPU time per operation"};
inline constexpr Metric abort_rate{"abort_rate", Unit::share, Better::lower, least_rate};
inline constexpr Metric handoff_rate{"handoff_rate", Unit::share};
inline constexpr Metric lost_updates{"lost_updates", Unit::count};
inline constexpr Metric watched_ops_per_s{"watched_ops_per_s", Unit::per_second};
inline constexpr Metric window_ns{"window_ns", Unit::nanoseconds};
inline constexpr Metric hold_ns{"hold_ns", Unit::nanoseconds};
inline constexpr Metric think_ns{"think_ns", Unit::nanoseconds};

// Runs with readers.
inline constexpr Metric read_ops_per_s{
    "read_ops_per_s", Unit::per_second, Better::higher, least_rate, {}, "read throughput"};
inline constexpr Metric write_ops_per_s{
    "write_ops_per_s", Unit::per_second, Better::higher, least_rate, {}, "write throughput"};
inline constexpr Metric read_wait_p99_ns{
    "read_wait_p99_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "p99 wait to read"};
inline constexpr Metric write_wait_p99_ns{
    "write_wait_p99_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "p99 wait to write"};

// Runs at a rate.
inline constexpr Metric latency_mean_ns{
    "latency_mean_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "mean latency"};
inline constexpr Metric latency_p50_ns{
    "latency_p50_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "median latency"};
inline constexpr Metric latency_p99_ns{"latency_p99_ns", Unit::nanoseconds, Better::lower,
                                       least_wait_ns,    "tail-latency",    "p99 latency"};
inline constexpr Metric latency_p999_ns{
    "latency_p999_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "p99.9 latency"};
inline constexpr Metric latency_max_ns{
    "latency_max_ns", Unit::nanoseconds, Better::lower, least_wait_ns, {}, "longest latency"};
inline constexpr Metric unserved_share{"unserved_share", Unit::share};

// The model.
inline constexpr Metric misses_per_op{"misses_per_op", Unit::number, Better::lower, least_rate};
inline constexpr Metric invalidations_per_op{"invalidations_per_op", Unit::number, Better::lower,
                                             least_rate};
inline constexpr Metric cross_node_per_op{"cross_node_per_op", Unit::number, Better::lower,
                                          least_rate};
inline constexpr Metric waiting_misses_per_op{"waiting_misses_per_op", Unit::number, Better::lower,
                                              least_rate};
inline constexpr Metric waiting_invalidations_per_op{"waiting_invalidations_per_op", Unit::number,
                                                     Better::lower, least_rate};
inline constexpr Metric waiting_cross_node_per_op{"waiting_cross_node_per_op", Unit::number,
                                                  Better::lower, least_rate};
inline constexpr Metric handover_misses_per_op{"handover_misses_per_op", Unit::number,
                                               Better::lower, least_rate};
inline constexpr Metric handover_invalidations_per_op{"handover_invalidations_per_op", Unit::number,
                                                      Better::lower, least_rate};
inline constexpr Metric handover_cross_node_per_op{"handover_cross_node_per_op", Unit::number,
                                                   Better::lower, least_rate};

// The probes.
inline constexpr Metric latency_ns{"latency_ns", Unit::nanoseconds};
inline constexpr Metric latency_cycles{"latency_cycles", Unit::number};
inline constexpr Metric seen{"seen", Unit::count};
inline constexpr Metric tries{"tries", Unit::count};
inline constexpr Metric seen_rate{"seen_rate", Unit::share};

// Whole programs. Which way a program's own `value` is better, only its user knows.
inline constexpr Metric wall_ns{"wall_ns", Unit::nanoseconds, Better::lower, 1};
inline constexpr Metric cpu_ns{"cpu_ns", Unit::nanoseconds, Better::lower, 1};
inline constexpr Metric value{"value", Unit::number};

inline constexpr std::array all{ops_per_s,
                                jain,
                                wait_p99_ns,
                                min_share,
                                max_share,
                                wait_p50_ns,
                                wait_p90_ns,
                                wait_max_ns,
                                longest_streak,
                                node_handoff_rate,
                                cpu_ns_per_op,
                                abort_rate,
                                handoff_rate,
                                lost_updates,
                                watched_ops_per_s,
                                window_ns,
                                hold_ns,
                                think_ns,
                                read_ops_per_s,
                                write_ops_per_s,
                                read_wait_p99_ns,
                                write_wait_p99_ns,
                                latency_mean_ns,
                                latency_p50_ns,
                                latency_p99_ns,
                                latency_p999_ns,
                                latency_max_ns,
                                unserved_share,
                                misses_per_op,
                                invalidations_per_op,
                                cross_node_per_op,
                                waiting_misses_per_op,
                                waiting_invalidations_per_op,
                                waiting_cross_node_per_op,
                                handover_misses_per_op,
                                handover_invalidations_per_op,
                                handover_cross_node_per_op,
                                latency_ns,
                                latency_cycles,
                                seen,
                                tries,
                                seen_rate,
                                wall_ns,
                                cpu_ns,
                                value};

} // namespace metrics
} // namespace locklab
