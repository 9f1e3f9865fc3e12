#include "profile/wording/summary.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/analysis/coverage.hpp"
#include "profile/analysis/recorded_locks.hpp"
#include "profile/analysis/thresholds.hpp"
#include "profile/wording/names.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

using namespace sampled;

/// ", on a condition in f".
std::string where_it_waits(const Scene& scene, const WaitQueue* queue) {
    if (queue == nullptr || scene.sleep(queue->main_sleep).call == Call::unseen) {
        return "";
    }
    return fmt::format(", most of it waiting for {}{}",
                       awaited_in(scene, *queue, queue->main_sleep),
                       queue->subject.function.empty() ? "" : " in " + queue->subject.function);
}

std::vector<std::string> what_was_unseen(const Findings& findings) {
    constexpr std::array names{"what sleeping threads wait for",
                               "what running threads do",
                               "short-lived threads",
                               "goroutines' waits (see Go's mutex profile)",
                               "some stacks",
                               "some names",
                               "who holds some locks",
                               "the other ends of sockets"};
    const Coverage& coverage = findings.coverage;
    std::vector<std::string> unseen;
    for (const Gap::Of gap : coverage.gaps) {
        unseen.emplace_back(names.at(static_cast<std::size_t>(gap)));
    }
    for (const Runtime* runtime : coverage.hiding) {
        unseen.emplace_back(runtime->hides);
    }
    if (unseen.empty() && coverage.is_much_unexplained) {
        const std::string where = where_it_waits(findings.scene, coverage.unexplained);
        unseen.push_back(fmt::format("the cause of {} of sleep{}{}",
                                     format_time(coverage.unexplained_ns), where,
                                     where.empty() ? "" : ","));
    }
    return unseen;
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
                             format_time(lock->wait_total_ns),
                             in_words({.kind = is_global(*lock) ? WaitSubject::Kind::variable
                                                                : WaitSubject::Kind::recorded,
                                       .name = lock->name},
                                      "lock", lock->instances > 1));
}

std::string all_clear(const Findings& findings) {
    constexpr double smallest_shown = 0.01;
    const Coverage& coverage = findings.coverage;
    const Scene& scene = findings.scene;
    // With little activity, shares say less than the time itself.
    const bool is_light = coverage.lost_share >= thresholds::notable_loss ||
                          coverage.could_hide >= thresholds::notable_loss ||
                          (coverage.in_kernel_share >= thresholds::notable_loss &&
                           coverage.load < 2 * thresholds::notable_cpu);
    const bool is_small = coverage.lost_share < smallest_shown;
    std::string text =
        is_light
            ? fmt::format("Locks are not the bottleneck at this light load: contention costs under "
                          "{} of one thread's time",
                          format_percent(coverage.load *
                                         std::min(1.0, coverage.lost_share +
                                                           std::max(coverage.could_hide,
                                                                    coverage.in_kernel_share))))
            : fmt::format("Locks are not the bottleneck: threads spend {}{} of their active time "
                          "on contention",
                          is_small ? "under " : "~",
                          format_percent(is_small ? std::max(coverage.could_hide, smallest_shown)
                                                  : coverage.lost_share));
    if (coverage.io_share >= thresholds::notable_for_a_holder && coverage.most_io != nullptr) {
        const std::string far_end =
            far_end_of(scene, coverage.most_io->main_sleep,
                       scene.thread(*coverage.most_io->sleepers.rbegin()).process);
        text += fmt::format(", and ~{} {}in I/O{}{}", format_percent(coverage.io_share),
                            is_light ? "of the active time goes " : "",
                            where_it_waits(scene, coverage.most_io),
                            far_end.empty() ? "" : ", with " + far_end + " at the other end");
    }
    return text + ".";
}

std::string without_diagnosis(const Findings& findings, const Profile& profile) {
    const Coverage& coverage = findings.coverage;
    switch (coverage.clearance) {
    case Clearance::incomplete:
        return fmt::format("No contention was found, but {} could not be seen.",
                           join_prose(what_was_unseen(findings)));
    case Clearance::too_short:
        return profile.run.was_recorded.value_or(false)
                   ? about_pthread_locks(profile) +
                         ", and the run was too short to sample other kinds of lock."
                   : "There was too little time to sample anything.";
    case Clearance::short_threads:
        return about_pthread_locks(profile) +
               ". Other kinds of lock could not be seen in short-lived threads.";
    case Clearance::awaits_a_timer:
        return "Nothing moved, and no thread waits for input. It may be hung, or one of its timers "
               "may yet set it going.";
    case Clearance::idle:
        return "The threads were nearly always idle, so no lock is holding them back. If that is a "
               "surprise, watch it under load.";
    case Clearance::spread:
        return fmt::format("Threads lose ~{} of their active time to contention, but no single "
                           "cause was large enough, or seen "
                           "often enough, to name.{}",
                           format_percent(coverage.lost_share), about_the_longest_waits(profile));
    case Clearance::kernel_unexplained:
        return fmt::format("No contention was found, but threads slept on futexes, and the cause "
                           "of ~{} of their active time in "
                           "the kernel could not be seen. Watch for longer, or with `sudo`.",
                           format_percent(coverage.in_kernel_share));
    case Clearance::few_samples:
        return "No contention was found, but there were too few samples to rule it out.";
    default:
        return all_clear(findings);
    }
}

std::string amdahl_bound(const Findings& findings, const SerialPart& serial,
                         const Profile& profile) {
    const ProfiledLock& lock = profile.locks[serial.lock];
    std::string name =
        findings.causes.front().recorded == serial.lock ? "That lock" : "The lock " + lock.name;
    name = lock.instances == 1 ? name : "The busiest of the locks " + lock.name;
    return fmt::format(" {} is held for {} of the run, so by Amdahl's law more cores can make the "
                       "program at most {} as fast.",
                       name, format_percent(serial.share), format_ratio(1 / serial.share));
}

std::vector<std::string> caveats_on(const Findings& findings, bool has_diagnosis) {
    const Coverage& coverage = findings.coverage;
    const Scene& scene = findings.scene;
    const bool is_cleared =
        findings.verdict == ProfileVerdict::clear || findings.verdict == ProfileVerdict::idle;
    std::vector<std::string> caveats;
    if (has_diagnosis && !coverage.is_whole()) {
        caveats.push_back(fmt::format("There may be more, as {} could not be seen.",
                                      join_prose(what_was_unseen(findings))));
    }
    if (is_cleared &&
        coverage.unexplained_ns >= std::max(findings.active_ns, scene.wall_ns()) / 100) {
        caveats.push_back(fmt::format("That leaves out {} of sleep whose cause was not seen{}.",
                                      format_time(coverage.unexplained_ns),
                                      where_it_waits(scene, coverage.unexplained)));
    }
    if (is_cleared && coverage.between_looks_ns) {
        caveats.push_back(fmt::format(
            "Looks were {} apart, so a stall that was not twice as long could be missed.",
            format_time(*coverage.between_looks_ns)));
    }
    if (static_cast<double>(scene.evidence().throttled_ns) >
        thresholds::least_share * scene.wall_ns()) {
        caveats.push_back(
            fmt::format("The CPU limit of cgroup {} throttled them, and they wait for a CPU for {} "
                        "of their active time: "
                        "raise it, or run fewer threads.",
                        scene.evidence().throttling_cgroup,
                        format_percent(findings.account.time_in(ThreadActivity::cpu_wait) /
                                       findings.active_ns)));
    } else if (!has_diagnosis && coverage.cpu_wait_share >= thresholds::notable_for_a_holder) {
        caveats.push_back(fmt::format("They wait for a CPU for {} of their active time.",
                                      format_percent(coverage.cpu_wait_share)));
    }
    if (const std::vector<Round>& rounds = scene.evidence().rounds;
        !rounds.empty() && rounds.front().number != 0) {
        caveats.push_back(
            fmt::format("This covers the last {} of the watch.", format_time(scene.wall_ns())));
    }
    return caveats;
}

} // namespace

void summarise(const Findings& findings, Profile& profile) {
    ProfileRun& run = profile.run;
    const std::vector<Diagnosis> diagnoses = profile.diagnoses.value_or(std::vector<Diagnosis>{});
    run.verdict = findings.verdict;
    if (!profile.deadlocks.empty()) {
        std::set<std::pair<unsigned, unsigned>> stuck;
        for (const Deadlock& deadlock : profile.deadlocks) {
            for (const StuckThread& thread : deadlock.threads) {
                stuck.emplace(thread.process, thread.thread);
            }
        }
        run.summary = run.finding = fmt::format("The program has deadlocked: {} can never go on.",
                                                count_of(stuck.size(), "thread"));
        return;
    }
    run.finding = diagnoses.empty() ? without_diagnosis(findings, profile) : diagnoses.front().text;
    run.advice = diagnoses.empty() ? "" : diagnoses.front().advice;
    if (findings.serial && findings.verdict != ProfileVerdict::stuck) {
        run.serial_share = findings.serial->share;
        if (findings.serial->is_a_bound) {
            run.amdahl_bound = 1 / findings.serial->share;
            run.finding += amdahl_bound(findings, *findings.serial, profile);
        }
    }
    run.caveats = caveats_on(findings, !diagnoses.empty());
    run.summary = run.finding + (run.advice.empty() ? "" : " " + run.advice) +
                  (run.caveats.empty() ? "" : " " + join(run.caveats, " "));
}

} // namespace locklab
