/// The time that was lost, gathered by what it was lost on.
#pragma once

#include "profile/analysis/account.hpp"

namespace locklab {

/// What those that others wait for were doing.
struct Holders {
    /// Longest first.
    std::vector<CallSite> sites{};
    /// Whether they were seen to hold it, and not only to use it.
    bool are_sure = false;
    /// The parts of the waiting for which they were so, where they were seen.
    double asleep = 0;
    double preempted = 0;
    double stopped = 0;
    /// Of the waiting, the part at which a lock that names its holders was between two of them.
    double changing_hands = 0;
    /// The call into the C library that they mostly slept in, and whether it only signals.
    std::string call{};
    bool is_signalling = false;
};

struct Stall {
    double longest_ns = 0;
    /// Since the watch began. Absent if only the recorder saw it.
    std::optional<double> at_ns{};
    /// If not, it lasted at least that long.
    bool was_seen_whole = true;
    bool has_ended = true;
    /// Whether the recorder timed it.
    bool is_exact = false;
    /// How many separate times waits were seen to last long enough, and how many threads waited
    /// at least during the longest.
    std::size_t episodes = 1;
    std::size_t threads = 1;
    std::vector<CallSite> waiters{};
    Holders holders{};
};

/// A diagnosis before it is put into words.
struct Cause {
    DiagnosisKind kind = DiagnosisKind::lock_wait;
    WaitSubject subject{};
    /// The other words of a falsely shared line.
    std::vector<WaitSubject> neighbours{};
    /// Whether the subject stands for several locks.
    bool is_plural = false;
    const Runtime* runtime = nullptr;
    /// The sleep with most of the time. 0 if threads only ran.
    sampled::SleepId sleep = 0;
    std::vector<const WaitQueue*> queues{};

    double time_ns = 0;
    double asleep_ns = 0;
    double woken_ns = 0;
    /// 0 if the time is the recorder's.
    std::uint64_t samples = 0;
    std::size_t threads = 0;
    bool is_pthread_mutex = false;
    bool is_rwlock = false;
    /// No wait for it was seen to end.
    bool was_never_released = false;
    /// It is free most of the time, and its waits are long.
    bool is_rare = false;
    /// If it is a library's own, the call into that library.
    Frame library_call{};
    /// For false sharing: the words' offsets, if they lie in one variable.
    std::vector<unsigned> offsets{};
    /// Longest first.
    std::vector<CallSite> waiters{};
    Holders holders{};
    std::optional<Stall> stall{};
    /// Its position in the recorder's locks.
    std::optional<std::size_t> recorded{};
};

/// All of them, however small, but for stuck threads. Worst first.
std::vector<Cause> find_causes(const Scene& scene, const Queues& queues, const Account& account);

} // namespace locklab
