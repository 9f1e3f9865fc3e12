/// A validated list of cases. Once a Plan exists, nothing the user typed can still be wrong.
#pragma once

#include "bench/catalog/catalog.hpp"
#include "bench/harness/pacing.hpp"
#include "bench/plan/criteria.hpp"
#include "bench/plan/layout.hpp"
#include "bench/plan/settings.hpp"
#include "machine/counters/event.hpp"

#include <array>
#include <chrono>
#include <span>
#include <string>
#include <vector>

namespace locklab {

inline constexpr std::size_t most_cases = 10'000;
inline constexpr unsigned most_rounds = 10'000;
inline constexpr std::size_t most_events = 32;

/// An open-ended gate looks at its evidence after these many rounds, and once more when it stops.
inline constexpr std::array<unsigned, 6> gate_looks{20, 40, 80, 160, 320, 640};
inline constexpr unsigned most_gate_rounds = 1280;

enum class TrialKind {
    /// Nothing but the workload and the lock. Gives throughput, shares and counters.
    timed,
    /// Every acquisition is logged, and some are clocked. Gives waits and hand-overs.
    watched,
    /// An event is sampled, and each sample is put down to a part of the operation.
    sampled,
    /// A timed trial of one of Plan::references.
    reference,
};

inline constexpr std::array case_trial_kinds{TrialKind::timed, TrialKind::watched,
                                             TrialKind::sampled};

/// Cases that differ only in their lock. They are compared with each other.
struct Group {
    const WorkloadInfo* workload = nullptr;
    Parameters parameters;
    Layout layout;
    unsigned rounds = 0;
    /// The timed window of one trial.
    Nanoseconds duration{};
    /// How long a stopped trial may go without any thread finishing.
    Nanoseconds timeout{};
    /// Positions in Plan::cases.
    std::vector<std::size_t> cases{};

    /// Positions in Plan::references.
    std::vector<std::size_t> references{};

    /// From --warmup.
    std::optional<Nanoseconds> given_warm_up{};
    /// Whether a pilot trial may lengthen `duration`.
    bool has_pilot = false;
    /// Whether rounds are added until the gate is settled, and how many have been. They have only
    /// the trials that the gate needs.
    bool is_open_ended = false;
    unsigned added_rounds = 0;

    /// What its cases are ranked by.
    const Metric* ranked_by = &metrics::ops_per_s;

    [[nodiscard]] Pacing pacing() const { return Pacing::of(parameters); }
    [[nodiscard]] bool has_readers() const {
        return parameters.find("writers") != nullptr || parameters.number_or("reads", 0) > 0;
    }

    /// Whether time in which a thread lost its CPU can be cut out of a trial. Where threads take
    /// CPUs from each other that is part of what is measured, and a latency cannot be cut.
    [[nodiscard]] bool can_be_sliced() const {
        return layout.has_cpu_each() && !pacing().changes_anything();
    }

    [[nodiscard]] unsigned all_rounds() const { return rounds + added_rounds; }

    /// References are only evidence, and need not take as long.
    [[nodiscard]] Nanoseconds window_for(TrialKind kind) const {
        return kind == TrialKind::reference ? duration / 2 : duration;
    }

    /// Long enough for caches to fill and, when threads share CPUs, for the first preemptions.
    [[nodiscard]] Nanoseconds warm_up() const { return given_warm_up.value_or(duration / 10); }
};

struct Case {
    std::string id;
    std::size_t group = 0;
    LockHandle lock;
    /// Null for a case that is skipped.
    const Program* program = nullptr;
    std::string why_skipped{};
};

struct Plan {
    std::vector<Group> groups;
    std::vector<Case> cases;
    /// Fixed locks that run each group's work too. They show how fast the machine was, which a
    /// later comparison of two runs needs to know.
    std::vector<Case> references;
    /// The lock that the others are compared with. Empty for none.
    std::string baseline;
    Criteria criteria;
    std::vector<Event> events;
    std::optional<Event> sample;
    std::uint64_t seed = 0;

    /// How many trials of a kind the case gets.
    [[nodiscard]] unsigned trials_of(const Case& planned, TrialKind kind) const;

    /// The position in `cases` of the group's baseline. Nothing if that lock does not run its work.
    [[nodiscard]] std::optional<std::size_t> baseline_of(const Group& group) const;

    [[nodiscard]] bool is_open_ended() const;

    /// After this long, an open-ended gate adds no more rounds.
    [[nodiscard]] Nanoseconds time_limit() const;

    /// Wall time, with an allowance for starting each trial's process and threads. Pilots, noise
    /// and an open-ended gate can add to it.
    [[nodiscard]] Nanoseconds estimate() const;
};

unsigned read_rounds(const Settings& settings, unsigned by_default);
std::uint64_t read_seed(const Settings& settings);

/// The window that gives each thread about 200 turns, where the slowest lock does `ops_per_s`.
Nanoseconds window_for_turns(const Group& group, double ops_per_s);

/// The wall time of one of the group's trials.
Nanoseconds estimate_trial(const Group& group, TrialKind kind);

/// `flags` override each of a scenario's `experiments`. With no experiments they stand alone.
/// Cases that several experiments have in common are measured once.
Plan make_plan(std::vector<Settings> experiments, const Settings& flags, const Topology& topology);

} // namespace locklab
