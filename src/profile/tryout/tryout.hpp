/// `locklab try`: running a program as it is and with other locks, in interleaved rounds.
#pragma once

#include "profile/tryout/printed_metric.hpp"
#include "profile/tryout/runner.hpp"
#include "profile/tryout/swapper.hpp"
#include "result/result.hpp"

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

struct TryOptions {
    std::vector<std::string> command;
    /// For a shell. If there is one, the command is a server.
    std::string load{};
    /// If empty, they are chosen to suit the program's threads and these CPUs and nodes.
    std::vector<Candidate> locks{};
    unsigned cpus = 1;
    unsigned nodes = 1;
    std::string only{};
    std::optional<PrintedMetric> metric{};
    bool higher_is_better = false;
    unsigned rounds = 1;
    /// Whether more may be run to settle the answer.
    bool may_add_rounds = false;
    std::optional<Nanoseconds> timeout{};
};

/// The runs of one lock.
struct LockRuns {
    Candidate lock;
    Status status = Status::ok;
    std::string reason{};
    /// One for each round.
    std::vector<double> wall_ns{};
    std::vector<double> cpu_ns{};
    std::vector<double> values{};
    std::optional<LockCounts> counts{};
};

struct TryRecord {
    /// Of the first run.
    unsigned exit_status = 0;
    unsigned threads = 0;
    /// The first is the program's own.
    std::vector<LockRuns> locks{};
    unsigned rounds_done = 0;
    bool left_processes = false;
};

class TrySession {
public:
    /// Runs the program once, or twice with `only`, to learn about it. Throws if there is nothing
    /// to swap or to measure.
    explicit TrySession(TryOptions options);

    [[nodiscard]] const TryOptions& options() const { return options_; }
    [[nodiscard]] const Swapper& swapper() const { return swapper_; }
    [[nodiscard]] unsigned runs_to_come() const;
    [[nodiscard]] Nanoseconds estimate() const { return usual_run_ * runs_to_come(); }

    /// Doubles the rounds, unless that is beyond the budget.
    bool add_rounds();

    /// An interrupt keeps the rounds that were finished.
    const TryRecord& run_rounds(const std::function<void(double done)>& report_progress);

private:
    ProgramRun run_to_learn(std::vector<std::string> variables);
    void check_locks(const LockCounts& counts, const ProgramRun& run) const;
    void choose_locks(bool has_mutexes, bool has_rwlocks);
    void run_with(LockRuns& runs);
    void note_fault(LockRuns& runs, const ProgramRun& run, const PrintedMetric::Found& found) const;
    [[nodiscard]] Nanoseconds time_limit() const;

    TryOptions options_;
    ProgramRunner runner_;
    Swapper swapper_;
    int native_status_ = 0;
    Nanoseconds slowest_native_{};
    Nanoseconds usual_run_{};
    Nanoseconds time_spent_{};
    bool native_stops_well_ = true;
    unsigned doublings_ = 0;
    TryRecord record_;
};

} // namespace locklab
