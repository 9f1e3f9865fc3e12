/// The time that was lost, gathered by what it was lost on.
#pragma once

#include "profile/analysis/account.hpp"

namespace locklab {

/// A diagnosis before it is put into words.
struct Cause {
    DiagnosisKind kind = DiagnosisKind::lock_wait;
    std::string subject;
    const Runtime* runtime = nullptr;
    double time_ns = 0;
    double asleep_ns = 0;
    /// 0 if the time is the recorder's.
    std::uint64_t samples = 0;
    std::size_t threads = 0;
    bool is_pthread_mutex = false;
    bool is_rwlock = false;
    /// For false sharing: the words' offsets, if they lie in one variable.
    std::vector<unsigned> offsets{};
    /// Longest first.
    std::vector<CallSite> waiters{};
    std::vector<CallSite> holders{};
    /// Whether the holders were seen to hold it, and not only to use it.
    bool are_holders_sure = false;
    /// The parts of the waiting for which the holder was so, where it was seen.
    double holder_asleep = 0;
    double holder_preempted = 0;
    /// The call into the C library that it slept in.
    std::string holder_call{};
};

/// All of them, however small. Worst first.
std::vector<Cause> find_causes(const samples::Samples& samples, const Waits& waits,
                               const Account& account);

} // namespace locklab
