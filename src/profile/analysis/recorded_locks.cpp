#include "profile/analysis/recorded_locks.hpp"

#include "profile/analysis/thresholds.hpp"

#include <cmath>

namespace locklab {
namespace {

template <class Predicate>
bool passes_through(const std::vector<CallSite>& sites, Predicate is_wanted) {
    return std::ranges::any_of(sites, [&](const CallSite& site) {
        return std::ranges::any_of(site.place.stack, is_wanted);
    });
}

bool is_same_lock(const Cause& cause, const ProfiledLock& lock) {
    using enum DiagnosisKind;
    if (cause.kind != lock_wait && cause.kind != starvation && cause.kind != spinning) {
        return false;
    }
    if (cause.subject.kind == WaitSubject::Kind::variable && is_global(lock)) {
        return cause.subject.name == lock.name;
    }
    // Not only its first site, which may be the end of a condition wait that no recorder sees.
    return std::ranges::any_of(cause.waiters, [&](const CallSite& sampled) {
        return sampled.time_ns >= thresholds::notable_loss * cause.waiters.front().time_ns &&
               passes_through(lock.waiters, [&](const Frame& frame) {
                   return frame.in_words() == sampled.place.site;
               });
    });
}

/// The recorder names the function that locked. One that has returned by the time that the sampler
/// looks at the holder is only a wrapper.
bool locks_in_a_wrapper(const ProfiledLock& lock, const Cause& cause) {
    double seen_ns = 0;
    for (const CallSite& site : cause.holders.sites) {
        seen_ns += site.time_ns;
    }
    return seen_ns > thresholds::least_holder_coverage * cause.asleep_ns &&
           !passes_through(cause.holders.sites, [&](const Frame& frame) {
               return frame.function == lock.holders.front().place.function;
           });
}

/// One wait far longer than the holds of all the other threads together.
bool starves(const ProfiledLock& lock) {
    const double longest_ns = lock.wait_max_ns.value_or(0);
    return lock.hold_p99_ns && lock.shared_acquisitions == 0 &&
           2 * longest_ns >= lock.wait_total_ns && longest_ns > thresholds::passed_over_ns &&
           longest_ns > thresholds::starving_turns * lock.threads * *lock.hold_p99_ns &&
           std::ranges::any_of(lock.holders, [&](const CallSite& site) {
               return static_cast<double>(site.count) >= thresholds::starving_turns &&
                      2 * site.time_ns >= lock.wait_total_ns;
           });
}

/// The recorder times every wait, but does not say when it was.
void take_stall_from(const ProfiledLock& lock, double stall_ns, Cause& cause) {
    const double longest_ns = lock.wait_max_ns.value_or(0);
    if (cause.stall && cause.stall->was_seen_whole &&
        std::abs(cause.stall->longest_ns - longest_ns) < longest_ns / 3) {
        cause.stall->longest_ns = longest_ns;
        cause.stall->is_exact = true;
        cause.stall = longest_ns >= stall_ns ? cause.stall : std::nullopt;
    } else if (!cause.stall && longest_ns >= stall_ns && lock.failed_waits == 0) {
        cause.stall = Stall{.longest_ns = longest_ns,
                            .is_exact = true,
                            .waiters = lock.waiters,
                            .holders = {.sites = lock.holders}};
    }
}

/// The recorder knows exactly whose holds the waiting fell in.
void take_names_from(const sampled::Evidence& evidence, std::size_t position, Cause& cause) {
    const ProfiledLock& lock = evidence.recorded.locks[position];
    cause.kind = cause.kind == DiagnosisKind::lock_wait && starves(lock) ? DiagnosisKind::starvation
                                                                         : cause.kind;
    // The mutex inside a runtime's lock is not that lock.
    if (cause.runtime != nullptr && !cause.runtime->name.empty()) {
        return;
    }
    cause.recorded = position;
    cause.subject = {.kind = is_global(lock) ? WaitSubject::Kind::variable
                                             : WaitSubject::Kind::recorded,
                     .name = lock.name};
    cause.is_plural = lock.instances > 1;
    const bool is_sampler_better = cause.holders.are_sure && !cause.holders.sites.empty() &&
                                   (cause.is_rwlock || !cause.library_call.function.empty() ||
                                    lock.holders.empty() || locks_in_a_wrapper(lock, cause));
    if (!lock.holders.empty() && !is_sampler_better) {
        cause.holders.sites = lock.holders;
        cause.holders.are_sure = true;
    }
    take_stall_from(lock, static_cast<double>(evidence.stall_ns), cause);
}

Cause unsampled_cause(const sampled::Evidence& evidence, std::size_t position) {
    const ProfiledLock& lock = evidence.recorded.locks[position];
    Cause cause{.kind =
                    lock.type == "spinlock" ? DiagnosisKind::spinning : DiagnosisKind::lock_wait,
                .time_ns = lock.wait_total_ns,
                .asleep_ns = lock.wait_total_ns,
                .threads = lock.threads,
                .is_pthread_mutex = lock.type == "mutex",
                .is_rwlock = lock.type == "rwlock",
                .waiters = lock.waiters};
    take_names_from(evidence, position, cause);
    return cause;
}

} // namespace

bool is_global(const ProfiledLock& lock) {
    return lock.name.find(' ') == std::string::npos;
}

void add_recorded(const sampled::Evidence& evidence, std::vector<Cause>& causes) {
    const std::vector<ProfiledLock>& locks = evidence.recorded.locks;
    const std::size_t examined = std::min(causes.size(), thresholds::most_queues);
    std::vector<std::vector<std::size_t>> matches(examined);
    std::vector<Cause> unsampled;
    // Longest wait first.
    for (std::size_t position = 0; position < locks.size(); ++position) {
        if (locks[position].type == "semaphore" || locks[position].wait_total_ns == 0) {
            continue;
        }
        // The first cause that has no lock yet, or else the first.
        std::vector<std::size_t>* chosen = nullptr;
        for (std::size_t at = 0; at < examined; ++at) {
            if ((chosen == nullptr || (!chosen->empty() && matches[at].empty())) &&
                (causes[at].samples >= thresholds::least_samples || causes[at].stall) &&
                is_same_lock(causes[at], locks[position])) {
                chosen = &matches[at];
            }
        }
        if (chosen != nullptr) {
            chosen->push_back(position);
        } else {
            unsampled.push_back(unsampled_cause(evidence, position));
        }
    }
    for (std::size_t at = 0; at < examined; ++at) {
        double total_ns = 0;
        for (const std::size_t position : matches[at]) {
            total_ns += locks[position].wait_total_ns;
        }
        // The sampler adds up the locks that one function uses. Their sum is no single one's.
        if (!matches[at].empty() && (causes[at].subject.kind != WaitSubject::Kind::place ||
                                     locks[matches[at].front()].wait_total_ns >=
                                         thresholds::dominant_lock_share * total_ns)) {
            take_names_from(evidence, matches[at].front(), causes[at]);
        } else if (!matches[at].empty()) {
            causes[at].is_plural = true;
        }
    }
    std::ranges::move(unsampled, std::back_inserter(causes));
    std::ranges::stable_sort(causes, std::greater(), &Cause::time_ns);
}

} // namespace locklab
