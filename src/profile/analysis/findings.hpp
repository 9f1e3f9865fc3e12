/// All that the rules make of a watch, before it is put into words.
#pragma once

#include "profile/analysis/causes.hpp"
#include "profile/analysis/stuck.hpp"

namespace locklab {

/// Why a watch with no diagnosis does or does not get an all-clear.
enum class Clearance {
    /// Some waits could not be seen, or were seen and not understood.
    incomplete,
    too_short,
    short_threads,
    /// Nothing moved, and a timer that might change that has yet to end.
    awaits_a_timer,
    idle,
    /// Time was lost, on no one cause.
    spread,
    kernel_unexplained,
    few_samples,
    clear,
};

struct Coverage {
    Clearance clearance = Clearance::incomplete;
    /// Those of the evidence's gaps that hide waits.
    std::vector<sampled::Gap::Of> gaps;
    /// Runtimes with locks that look like idle threads.
    std::vector<const Runtime*> hiding;
    /// Sleep that was not understood, the queue with most of it, and whether it is enough to
    /// matter.
    double unexplained_ns = 0;
    const WaitQueue* unexplained = nullptr;
    bool is_much_unexplained = false;
    /// How many threads were active, on average.
    double load = 0;
    /// Of the active time. `could_hide` is what the clock samples are too few to rule out.
    double lost_share = 0;
    double could_hide = 0;
    double in_kernel_share = 0;
    double io_share = 0;
    double cpu_wait_share = 0;
    /// The queue with most of the time in I/O.
    const WaitQueue* most_io = nullptr;
    /// Set if the looks were too far apart to time a stall.
    std::optional<double> between_looks_ns;

    [[nodiscard]] bool is_whole() const {
        return gaps.empty() && hiding.empty() && !is_much_unexplained;
    }
};

/// How near one lock comes to making the program serial.
struct SerialPart {
    /// A position in the recorder's locks.
    std::size_t lock = 0;
    double share = 0;
    /// Only if it is near, and every other cause is a recorded lock that is held for less.
    bool is_a_bound = false;
};

/// Its parts refer to each other, and to the evidence.
struct Findings {
    /// `deadlocks` are those that have been proved. Their threads get no diagnosis.
    Findings(const sampled::Evidence& evidence, const std::vector<Deadlock>& deadlocks);
    Findings(const Findings&) = delete;
    Findings& operator=(const Findings&) = delete;
    ~Findings() = default;

    Scene scene;
    Queues queues;
    Stillness stillness;
    Account account;
    /// The threads' time that was not idle.
    double active_ns = 0;
    /// Those that are worth a diagnosis, worst first.
    std::vector<Cause> causes;
    std::optional<SerialPart> serial;
    Coverage coverage;
    ProfileVerdict verdict = ProfileVerdict::unknown;
};

} // namespace locklab
