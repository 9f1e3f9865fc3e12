#include "profile/analysis/summary.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/analysis/account.hpp"
#include "profile/analysis/diagnose.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

namespace locklab {
namespace {

using enum ThreadActivity;
using samples::Gap;

double time_in(const ThreadTime& time, std::initializer_list<ThreadActivity> activities) {
    double time_ns = 0;
    for (const ActivityTime& each : time.activities) {
        time_ns += std::ranges::count(activities, each.activity) != 0 ? each.time_ns : 0;
    }
    return time_ns;
}

double contended_ns(const ThreadTime& time) {
    return time_in(time, {lock_wait, spinning, shared_line, kernel_wait});
}

double active_ns(const ThreadTime& time) {
    return contended_ns(time) + time_in(time, {working, cpu_wait, io});
}

/// Contention takes two threads, and one alone is usually a main thread that waits for the others.
void add_hidden_locks(const samples::Samples& samples, std::vector<std::string>& unseen) {
    const Waits waits(samples);
    std::map<std::string_view, std::pair<double, std::set<samples::ThreadId>>> hidden;
    for (const samples::Sleep& sleep : samples.sleeps) {
        const Runtime* runtime = waits.meaning(sleep.stack, sleep.word).runtime;
        if (runtime != nullptr && !runtime->hides.empty() && waits.activity_of(sleep) == idle) {
            auto& [time_ns, threads] = hidden[runtime->hides];
            time_ns += sleep.time_ns;
            threads.insert(sleep.thread);
        }
    }
    for (const auto& [locks, sleep] : hidden) {
        if (sleep.first >= samples.wall_ns / 20 && sleep.second.size() >= 2) {
            unseen.emplace_back(locks);
        }
    }
}

std::vector<std::string> what_was_unseen(const samples::Samples& samples, const Profile& profile,
                                         const ThreadTime& time) {
    constexpr std::array names{"what sleeping threads wait for", "spinning", "short-lived threads",
                               "goroutines' waits (see Go's mutex profile)", "some stacks"};
    std::vector<std::string> unseen;
    for (const Gap& gap : samples.gaps) {
        // The recorder sees every thread's pthread locks, however short its life.
        if (gap.of != Gap::Of::short_threads || !profile.run.was_recorded.value_or(false)) {
            unseen.emplace_back(names.at(static_cast<std::size_t>(gap.of)));
        }
    }
    unseen.erase(std::ranges::unique(unseen).begin(), unseen.end());
    add_hidden_locks(samples, unseen);
    if (const double asleep_ns = time_in(time, {unknown});
        unseen.empty() && asleep_ns > std::max(active_ns(time), time.wall_ns) / 4) {
        unseen.push_back(fmt::format("the cause of {} of sleep", format_time(asleep_ns)));
    }
    return unseen;
}

std::string about_cpus(const ThreadTime& time) {
    const double share = time_in(time, {cpu_wait}) / std::max(active_ns(time), 1.0);
    if (time.throttled_ns.value_or(0) > time.wall_ns / 20) {
        return fmt::format(" The CPU limit of cgroup {} throttled them, and they wait for a CPU "
                           "for {} of their active time: raise it, or run fewer threads.",
                           time.throttling_cgroup, format_percent(share));
    }
    return share >= 0.3 && active_ns(time) > time.wall_ns / 4
               ? fmt::format(" They wait for a CPU for {} of their active time.",
                             format_percent(share))
               : "";
}

/// Semaphores mostly measure idleness.
double recorded_waiting_ns(const Profile& profile) {
    double time_ns = 0;
    for (const ProfiledLock& lock : profile.locks) {
        time_ns += lock.type == "semaphore" ? 0 : lock.wait_total_ns;
    }
    return time_ns;
}

/// For a recorded run in which the sampler saw too little to add anything.
std::string about_pthread_locks(const Profile& profile) {
    const double waited_ns = recorded_waiting_ns(profile);
    return waited_ns > 0
               ? fmt::format("Threads waited {} in all for pthread locks", format_time(waited_ns))
               : "No wait for a pthread lock was recorded";
}

std::string about_the_longest_waits(const Profile& profile) {
    const auto lock = std::ranges::find_if(profile.locks, [](const ProfiledLock& each) {
        return each.type != "semaphore" && each.wait_total_ns > 0;
    });
    return lock == profile.locks.end()
               ? ""
               : fmt::format(" Of the pthread locks they waited longest, {}, for {}.",
                             format_time(lock->wait_total_ns), subject_for(*lock));
}

/// Other than to join a thread.
bool has_futex_sleeps(const samples::Samples& samples) {
    return std::ranges::any_of(samples.sleeps, [&](const samples::Sleep& sleep) {
        return sleep.call == "futex" &&
               samples.words.at(sleep.word).layout != samples::Layout::thread_end;
    });
}

/// Clears locks only if the samples could not have missed a notable loss.
std::string judge_contention(const samples::Samples& samples, const Profile& profile,
                             const ThreadTime& time) {
    constexpr double notable_share = 0.1;
    // The recorder also has the waits that fell between the looks.
    const double lost_ns = std::max(contended_ns(time), recorded_waiting_ns(profile));
    const double active = active_ns(time) - contended_ns(time) + lost_ns;
    if (active < time.wall_ns / 20) {
        return "The threads were nearly always idle, so no lock is holding them back. If that is a "
               "surprise, watch it under load.";
    }
    const double contended = lost_ns / active;
    if (contended >= notable_share) {
        return fmt::format("Threads lose ~{} of their active time to contention, but no single "
                           "cause was large enough, or seen often enough, to name.{}",
                           format_percent(contended), about_the_longest_waits(profile));
    }
    const double at_work = time_in(time, {working}) / active;
    if (const double in_kernel = at_work * unexplained_kernel_share(samples);
        in_kernel >= notable_share && has_futex_sleeps(samples)) {
        return fmt::format("No contention was found, but threads slept on futexes, and the cause "
                           "of ~{} of their active time in the kernel could not be seen. Watch for "
                           "longer, or with `sudo`.",
                           format_percent(in_kernel));
    }
    // What none of n samples shows is under 3/n of the whole, with 95% confidence.
    const double could_hide = at_work * 3 / std::max(static_cast<double>(time.clock_samples), 3.0);
    if (could_hide >= notable_share) {
        return "No contention was found, but there were too few samples to rule it out.";
    }
    const double in_io = time_in(time, {io}) / active;
    const double unexplained_ns = time_in(time, {unknown});
    return fmt::format(
        "Locks are not the bottleneck: threads spend {}{} of their active time on contention{}.{}",
        contended < 0.01 ? "under " : "~",
        format_percent(contended < 0.01 ? std::max(could_hide, 0.01) : contended),
        in_io >= 0.3 ? fmt::format(", and ~{} in I/O", format_percent(in_io)) : "",
        unexplained_ns >= active / 100
            ? fmt::format(" That leaves out {} of sleep whose cause was not seen.",
                          format_time(unexplained_ns))
            : "");
}

/// With no diagnosis, and no gap but one that the recorder covers in part.
std::string without_diagnosis(const samples::Samples& samples, const Profile& profile,
                              const ThreadTime& time) {
    constexpr std::uint64_t fewest_looks = 10;
    if (time.looks < fewest_looks || time.wall_ns < 100e6) {
        return profile.run.was_recorded.value_or(false)
                   ? about_pthread_locks(profile) +
                         ", and the run was too short to sample other kinds of lock."
                   : "There was too little time to sample anything.";
    }
    if (std::ranges::count(samples.gaps, Gap::Of::short_threads, &Gap::of) != 0) {
        return about_pthread_locks(profile) +
               ". Other kinds of lock could not be seen in short-lived threads.";
    }
    return judge_contention(samples, profile, time);
}

/// How long its busiest single instance was held. Nothing if readers share it.
std::optional<double> busiest_hold_of(const ProfiledLock& lock) {
    if (lock.shared_acquisitions != 0) {
        return std::nullopt;
    }
    return lock.instances == 1 ? lock.hold_total_ns : lock.busiest.value_or(LockInstance{}).hold_ns;
}

/// Only if it is near, and every other cause is a recorded lock that is held for less.
std::string amdahl_bound(bool is_all_seen, Profile& profile,
                         const std::vector<Diagnosis>& diagnoses) {
    constexpr double least_held_share = 0.125;
    const ProfiledLock* busiest = nullptr;
    double held_ns = 0;
    for (const Diagnosis& diagnosis : diagnoses) {
        const ProfiledLock* lock = recorded_lock_of(diagnosis, profile);
        const std::optional<double> hold_ns =
            lock == nullptr ? std::nullopt : busiest_hold_of(*lock);
        is_all_seen = is_all_seen && hold_ns;
        if (hold_ns.value_or(0) > held_ns) {
            busiest = lock;
            held_ns = hold_ns.value_or(0);
        }
    }
    if (busiest == nullptr) {
        return "";
    }
    const double share = std::min(1.0, held_ns / profile.run.wall_ns);
    profile.run.serial_share = share;
    // A hold lasts for as long as its thread is preempted, which more cores would end.
    const bool may_be_stretched =
        time_in(profile.thread_time.value_or(ThreadTime{}), {cpu_wait}) > held_ns / 4;
    if (!is_all_seen || may_be_stretched || share < least_held_share ||
        !profile.run.dropped.empty() || !profile.run.unrecorded.empty()) {
        return "";
    }
    profile.run.amdahl_bound = 1 / share;
    std::string name = busiest == recorded_lock_of(diagnoses.front(), profile)
                           ? "That lock"
                           : "The lock " + busiest->name;
    name = busiest->instances == 1 ? name : "The busiest of the locks " + busiest->name;
    return fmt::format(" {} is held for {} of the run, so by Amdahl's law more cores can make the "
                       "program at most {} as fast.",
                       name, format_percent(share), format_ratio(1 / share));
}

} // namespace

void summarise(const samples::Samples& samples, Profile& profile) {
    const ThreadTime time = profile.thread_time.value_or(ThreadTime{});
    const std::vector<Diagnosis> diagnoses = profile.diagnoses.value_or(std::vector<Diagnosis>{});
    const std::vector<std::string> unseen = what_was_unseen(samples, profile, time);
    std::string& summary = profile.run.summary;
    if (!profile.deadlocks.empty()) {
        std::set<std::pair<unsigned, unsigned>> stuck;
        for (const Deadlock& deadlock : profile.deadlocks) {
            for (const StuckThread& thread : deadlock.threads) {
                stuck.emplace(thread.process, thread.thread);
            }
        }
        summary = fmt::format("The program has deadlocked: {} can never go on.",
                              count_of(stuck.size(), "thread"));
        return;
    }
    if (diagnoses.empty()) {
        summary = unseen.empty() ? without_diagnosis(samples, profile, time)
                                 : fmt::format("No contention was found, but {} could not be seen.",
                                               join_prose(unseen));
    } else {
        summary = diagnoses.front().text + amdahl_bound(unseen.empty(), profile, diagnoses) + " " +
                  diagnoses.front().advice;
        summary += unseen.empty() ? ""
                                  : fmt::format(" There may be more, as {} could not be seen.",
                                                join_prose(unseen));
    }
    summary += diagnoses.empty() || time.throttled_ns ? about_cpus(time) : "";
}

} // namespace locklab
