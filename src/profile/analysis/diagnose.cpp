#include "profile/analysis/diagnose.hpp"

#include "profile/analysis/thread_time.hpp"
#include "profile/analysis/wording.hpp"

#include <algorithm>

namespace locklab {
namespace {

/// Of the active time. A part of this size of one thread's whole time is asked for too, or the rare
/// waits of a program that is nearly idle would count.
constexpr double least_share = 0.05;
/// Atomic instructions take some time even on a line of their own.
constexpr double least_share_on_a_line = 0.10;
constexpr std::uint64_t least_samples = 8;
/// Less than this is a hitch, such as any program has as it starts.
constexpr double least_time_ns = 30e6;

bool is_on_a_line(const Cause& cause) {
    return cause.kind == DiagnosisKind::shared_line || cause.kind == DiagnosisKind::false_sharing;
}

bool matters(const Cause& cause, double active_ns, double wall_ns) {
    const double share = cause.time_ns / active_ns;
    const bool is_sure =
        cause.samples == 0 || (cause.samples >= least_samples &&
                               share - sampling_error(share, cause.samples) >= least_share / 2);
    return is_sure && share >= (is_on_a_line(cause) ? least_share_on_a_line : least_share) &&
           cause.time_ns >= std::max(least_time_ns, least_share * wall_ns);
}

template <class Predicate>
bool passes_through(const std::vector<CallSite>& sites, Predicate is_wanted) {
    return std::ranges::any_of(sites, [&](const CallSite& site) {
        return std::ranges::any_of(site.place.stack, is_wanted);
    });
}

bool is_same_lock(const Cause& cause, const ProfiledLock& lock) {
    if (lock.wait_total_ns == 0 || cause.kind == DiagnosisKind::kernel_wait ||
        is_on_a_line(cause)) {
        return false;
    }
    if (cause.subject.find(' ') == std::string::npos && lock.name.find(' ') == std::string::npos) {
        return cause.subject == lock.name;
    }
    // Not only its first site, which may be the end of a condition wait that no recorder sees.
    return std::ranges::any_of(cause.waiters, [&](const CallSite& sampled) {
        return 10 * sampled.time_ns >= cause.waiters.front().time_ns &&
               passes_through(lock.waiters, [&](const Frame& frame) {
                   return frame.in_words() == sampled.place.site;
               });
    });
}

/// The recorder names the function that locked. One that has returned by the time that the sampler
/// looks at the holder is only a wrapper.
bool locks_in_a_wrapper(const ProfiledLock& lock, const Cause& cause) {
    double seen_ns = 0;
    for (const CallSite& site : cause.holders) {
        seen_ns += site.time_ns;
    }
    const std::string& locker = lock.holders.front().place.site;
    return seen_ns > cause.asleep_ns / 4 && !passes_through(cause.holders, [&](const Frame& frame) {
               return locker == frame.function || locker.starts_with(frame.function + " (");
           });
}

/// One wait far longer than the holds of all the other threads together.
bool starves(const ProfiledLock& lock) {
    const double longest_ns = lock.wait_max_ns.value_or(0);
    return lock.hold_p99_ns && lock.shared_acquisitions == 0 &&
           2 * longest_ns >= lock.wait_total_ns && longest_ns > 100e6 &&
           longest_ns > 100.0 * lock.threads * *lock.hold_p99_ns &&
           std::ranges::any_of(lock.holders, [&](const CallSite& site) {
               return site.count >= 100 && 2 * site.time_ns >= lock.wait_total_ns;
           });
}

/// The recorder knows exactly whose holds the waiting fell in.
void take_names_from(const ProfiledLock& lock, Cause& cause) {
    cause.kind = cause.kind == DiagnosisKind::lock_wait && starves(lock) ? DiagnosisKind::starvation
                                                                         : cause.kind;
    // The mutex inside a runtime's lock is not that lock.
    if (cause.runtime != nullptr && !cause.runtime->name.empty()) {
        return;
    }
    cause.subject = subject_for(lock);
    if (!lock.holders.empty() &&
        !(cause.are_holders_sure && (cause.is_rwlock || locks_in_a_wrapper(lock, cause)))) {
        cause.holders = lock.holders;
        cause.are_holders_sure = true;
    }
}

Cause unsampled_cause(const ProfiledLock& lock) {
    Cause cause;
    cause.kind = lock.type == "spinlock" ? DiagnosisKind::spinning : DiagnosisKind::lock_wait;
    cause.time_ns = cause.asleep_ns = lock.wait_total_ns;
    cause.waiters = lock.waiters;
    cause.is_pthread_mutex = lock.type == "mutex";
    cause.is_rwlock = lock.type == "rwlock";
    take_names_from(lock, cause);
    return cause;
}

/// The sampler adds up the locks that one function uses. Their sum is no single one's.
void name_after(const std::vector<const ProfiledLock*>& locks, Cause& cause) {
    double total_ns = 0;
    for (const ProfiledLock* lock : locks) {
        total_ns += lock->wait_total_ns;
    }
    const bool is_pooled = cause.subject.starts_with("the lock");
    if (!locks.empty() && (!is_pooled || locks.front()->wait_total_ns >= 0.8 * total_ns)) {
        take_names_from(*locks.front(), cause);
    } else if (constexpr std::string_view one = "the lock ";
               !locks.empty() && cause.subject.starts_with(one)) {
        cause.subject.replace(0, one.size(), "the locks ");
    }
}

/// `locks` come longest wait first.
void add_recorded(const std::vector<ProfiledLock>& locks, std::vector<Cause>& causes) {
    std::vector<std::vector<const ProfiledLock*>> matches(causes.size());
    std::vector<Cause> unsampled;
    for (const ProfiledLock& lock : locks) {
        if (lock.type == "semaphore" || lock.wait_total_ns == 0) {
            continue;
        }
        // The first cause that has no lock yet, or else the first.
        std::vector<const ProfiledLock*>* chosen = nullptr;
        for (std::size_t at = 0; at < causes.size(); ++at) {
            if ((chosen == nullptr || (!chosen->empty() && matches[at].empty())) &&
                causes[at].samples >= least_samples && is_same_lock(causes[at], lock)) {
                chosen = &matches[at];
            }
        }
        if (chosen != nullptr) {
            chosen->push_back(&lock);
        } else {
            unsampled.push_back(unsampled_cause(lock));
        }
    }
    for (std::size_t at = 0; at < causes.size(); ++at) {
        name_after(matches[at], causes[at]);
    }
    std::ranges::move(unsampled, std::back_inserter(causes));
    std::ranges::stable_sort(causes, std::greater(), &Cause::time_ns);
}

bool is_part_of_a_hang(const Cause& cause, const std::vector<Deadlock>& deadlocks) {
    return !cause.waiters.empty() && std::ranges::any_of(deadlocks, [&](const Deadlock& deadlock) {
        return std::ranges::any_of(deadlock.threads, [&](const StuckThread& thread) {
            return thread.waits_for == cause.subject ||
                   thread.place.site == cause.waiters.front().place.site;
        });
    });
}

} // namespace

void diagnose(const samples::Samples& samples, Profile& profile) {
    const Waits waits(samples);
    const Account account = account_for(samples, waits);
    profile.thread_time = split_time(samples, account);
    std::vector<Cause> causes = find_causes(samples, waits, account);
    add_recorded(profile.locks, causes);

    // Waits that the looks missed were active time too.
    double lost_ns = account.time_in(ThreadActivity::working);
    for (const Cause& cause : causes) {
        lost_ns += cause.time_ns;
    }
    const double active_ns = std::max({account.active_ns(), lost_ns, 1.0});
    std::vector<Diagnosis>& diagnoses = profile.diagnoses.emplace();
    for (Cause& cause : causes) {
        if (matters(cause, active_ns, samples.wall_ns) &&
            !is_part_of_a_hang(cause, profile.deadlocks)) {
            diagnoses.push_back(put_into_words(std::move(cause), active_ns));
        }
    }
}

std::string subject_for(const ProfiledLock& lock) {
    return lock.name.find(' ') == std::string::npos
               ? lock.name
               : (lock.instances > 1 ? "the locks " : "the lock ") + lock.name;
}

const ProfiledLock* recorded_lock_of(const Diagnosis& diagnosis, const Profile& profile) {
    const auto found = std::ranges::find(profile.locks, diagnosis.subject, subject_for);
    return found == profile.locks.end() ? nullptr : &*found;
}

} // namespace locklab
