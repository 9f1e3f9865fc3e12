/// All the threads' time, with each part put down to one activity and at most one subject.
#pragma once

#include "profile/analysis/queues.hpp"

namespace locklab {

/// The time of one of the evidence's totals.
struct Part {
    ThreadActivity activity = ThreadActivity::working;
    double time_ns = 0;
    /// How much of that is the modelled wait for a CPU after being woken.
    double woken_ns = 0;
    std::uint64_t count = 0;
    std::uint64_t wakeups = 0;
    sampled::ThreadId thread = 0;
    sampled::StackId stack = 0;
    sampled::ResourceId resource = 0;
    /// 0 for time on a CPU.
    sampled::SleepId sleep = 0;
    /// Null unless the time was lost.
    const WaitSubject* subject = nullptr;
};

/// Contended atomic instructions on one cache line.
struct Line {
    std::uint64_t samples = 0;
    std::uint64_t after_same_word = 0;
    std::uint64_t after_other_word = 0;
    std::set<sampled::ResourceId> words;

    [[nodiscard]] bool is_contended() const;
    [[nodiscard]] bool is_falsely_shared() const;
};

/// The scheduler's totals say how much time was spent running, queued and asleep. The samples only
/// divide those up, so it does not matter much that a look is likelier when a CPU is free.
class Account {
public:
    /// The last sleeps of the threads in `stuck` get that activity.
    Account(const Scene& scene, const Queues& queues, const std::set<sampled::ThreadId>& stuck);
    Account(const Account&) = delete;
    Account& operator=(const Account&) = delete;
    ~Account() = default;

    [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }
    /// Null if no atomic instruction was seen on it.
    [[nodiscard]] const Line* line_of(sampled::ResourceId word) const;

    [[nodiscard]] double time_in(ThreadActivity activity) const;
    /// Leaves out idleness, and sleep that was looked at but not understood.
    [[nodiscard]] double active_ns() const;
    /// The part of the CPU time that went to the kernel with no samples to say why. It counts as
    /// work.
    [[nodiscard]] double unexplained_kernel_share() const { return unexplained_kernel_share_; }

private:
    void add_sleeps(const std::set<sampled::ThreadId>& stuck);
    void add_delays_after_waking();
    void find_lines();
    void add_running();
    [[nodiscard]] ThreadActivity activity_of(const sampled::SampleTotal& total) const;
    void find_subjects();
    void fold_atomics_into_waits();

    const Scene* scene_;
    const Queues* queues_;
    std::vector<Part> parts_;
    std::set<WaitSubject> subjects_;
    /// By space and line.
    std::map<std::pair<std::uint64_t, std::uint64_t>, Line> lines_;
    std::set<sampled::ResourceId> locks_;
    /// Running, and not in any part.
    double unsampled_ns_ = 0;
    double cpu_wait_ns_ = 0;
    /// Asleep between the looks, in threads that were never found so.
    double unseen_ns_ = 0;
    double unexplained_kernel_share_ = 0;
};

bool is_lost(ThreadActivity activity);

/// Half the width of the 95% interval of a share that `count` samples make up.
double sampling_error(double share, std::uint64_t count);

} // namespace locklab
