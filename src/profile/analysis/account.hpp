/// All the threads' time, with each part put down to one activity and at most one cause.
#pragma once

#include "profile/analysis/waits.hpp"

namespace locklab {

/// The time of one entry of the samples.
struct Part {
    ThreadActivity activity = ThreadActivity::working;
    double time_ns = 0;
    std::uint64_t count = 0;
    samples::ThreadId thread = 0;
    samples::StackId stack = 0;
    samples::WordId word = 0;
    bool is_asleep = false;
    /// The lock, word or line that it was lost on. Empty if it was not lost.
    std::string subject{};
};

/// Contended atomic instructions on one cache line.
struct Line {
    std::uint64_t samples = 0;
    std::uint64_t after_same_word = 0;
    std::uint64_t after_other_word = 0;
    std::set<samples::WordId> words;

    [[nodiscard]] bool is_contended() const {
        const std::uint64_t crossings = after_same_word + after_other_word;
        return crossings >= 3 && crossings * 5 >= samples;
    }

    [[nodiscard]] bool is_falsely_shared() const {
        return is_contended() && after_other_word > 3 * after_same_word;
    }
};

struct Account {
    /// In the order of the samples' `sleeps`, and then of their `busy`.
    std::vector<Part> parts;
    /// Running, and not in any part.
    double unsampled_ns = 0;
    double cpu_wait_ns = 0;
    /// Asleep between the looks, in threads that were never found so.
    double unseen_ns = 0;
    std::map<std::uint64_t, Line> lines;

    [[nodiscard]] double time_in(ThreadActivity activity) const;
    /// Leaves out idleness, and sleep that was looked at but not understood.
    [[nodiscard]] double active_ns() const;
};

/// The scheduler's totals say how much time was spent running, queued and asleep. The samples only
/// divide those up, so it does not matter much that a look is likelier when a CPU is free.
Account account_for(const samples::Samples& samples, const Waits& waits);

/// The part of the CPU time that went to the kernel with no samples to say why. It counts as work.
double unexplained_kernel_share(const samples::Samples& samples);

/// Half the width of the 95% interval of a share that `count` samples make up.
double sampling_error(double share, std::uint64_t count);

} // namespace locklab
