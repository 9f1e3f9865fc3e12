#include "profile/wording/advice.hpp"

#include "profile/analysis/thresholds.hpp"
#include "profile/wording/names.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

bool is_notable(double share) {
    return share >= thresholds::notable_for_a_holder;
}

/// Empty unless the holder's state is the thing to fix.
std::string advice_on_holder(const Cause& cause, const std::string& place) {
    const Holders& holders = cause.holders;
    if (is_notable(holders.stopped)) {
        return "Let the holder go on: `kill -CONT` ends a stop, and so does leaving its debugger.";
    }
    if (cause.was_never_released) {
        return holders.sites.empty()
                   ? "No wait for it ended during the watch. Look among the thread groups for its "
                     "holder, "
                     "and watch for longer."
                   : fmt::format(
                         "No wait for it ended during the watch. Find out why {} has not finished.",
                         place);
    }
    if (is_notable(holders.asleep) && holders.is_signalling) {
        return fmt::format("A signal can block until earlier waiters have had a CPU. Release the "
                           "lock before {} signals, "
                           "or run fewer threads.",
                           place);
    }
    if (is_notable(holders.asleep)) {
        return fmt::format("Release the lock before {} sleeps or blocks.", place);
    }
    return is_notable(holders.preempted) ? "Run no more busy threads than there are CPUs for them, "
                                           "so that a holder keeps its CPU."
                                         : "";
}

std::string advice_on_lock(const Scene& scene, const Cause& cause, const std::string& place) {
    if (!cause.library_call.function.empty() && !cause.was_never_released) {
        return fmt::format("The lock is {}'s own. Give each thread its own handle or context in "
                           "{}, or call {} less often.",
                           cause.library_call.module, main_functions(cause.waiters),
                           cause.library_call.function);
    }
    if (std::string advice = advice_on_holder(cause, place); !advice.empty()) {
        return advice;
    }
    if (scene.sleep(cause.sleep).call == sampled::Call::timer) {
        return fmt::format("Have {} block on the lock, or use a timed lock, in place of trying and "
                           "sleeping; and hold it for less time.",
                           main_functions(cause.waiters));
    }
    // In a convoy threads sleep on a lock that is free, as each has to be woken in turn.
    const bool is_held_long =
        2 * cause.asleep_ns >= cause.time_ns - cause.woken_ns && cause.holders.changing_hands < 0.5;
    // Its waiters need not be the ones that hold it.
    if (cause.holders.sites.empty() && is_held_long) {
        return "Its holder was not seen. Look for the longest section under this lock, and shorten "
               "it.";
    }
    const std::string advice =
        is_held_long
            ? fmt::format("Do less under the lock in {}, or split it into locks for separate data.",
                          place)
            : fmt::format(
                  "The holds are short, and handing the lock over is the cost: take it less "
                  "often in {}, or give each thread data of its own.",
                  place);
    return advice +
           (cause.is_pthread_mutex
                ? " `locklab try -- PROGRAM` measures whether another kind of lock would help."
                : "");
}

std::string advice_on_kernel_lock(const Cause& cause, const std::string& place) {
    if (cause.subject.kernel_lock == KernelLock::address_space) {
        return "Each mmap, munmap and mprotect takes it for the whole process. Keep mappings and "
               "reuse them, change large ones less often, or raise M_MMAP_THRESHOLD and "
               "M_TRIM_THRESHOLD if the calls are malloc's.";
    }
    if (cause.subject.kernel_lock == KernelLock::other) {
        return fmt::format("Make fewer of these calls at once in {}. As root, `perf lock "
                           "contention` names the kernel's lock.",
                           place);
    }
    return cause.was_never_released ? advice_on_holder(cause, place)
                                    : fmt::format("Give each thread or process a file or folder of "
                                                  "its own in {}, or hold this one for less time.",
                                                  place);
}

std::string advice_on_starvation(const Cause& cause, const std::string& place) {
    // With no holder seen, the place is that of the starved thread, which is not to blame.
    const std::string where = cause.holders.sites.empty() ? "" : " in " + place;
    if (cause.is_rwlock) {
        return fmt::format(
            "Readers overlap, so the lock is never free. Shorten the read{}, or use a lock that "
            "lets a writer in: "
            "PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP, or locklab's rw-phase-fair.",
            where);
    }
    return fmt::format("Use a lock that serves in order, or leave a gap after the release{}.",
                       where);
}

std::string advice_on_bottleneck(const Cause& cause) {
    if (const unsigned process = cause.queues.front()->far_process; process != 0) {
        return fmt::format("`locklab profile --pid {}` shows what that process is busy with.",
                           process);
    }
    return is_notable(cause.holders.asleep)
               ? "Have it block less often, by taking its work in batches, or share that work "
                 "among more threads."
               : "Make that work faster, or share it among more threads. More of the threads that "
                 "wait will not help.";
}

std::string advice_on_stall(const Cause& cause, const std::string& place) {
    if (cause.subject.kind == WaitSubject::Kind::kernel_lock) {
        return advice_on_kernel_lock(cause, place);
    }
    if (std::string advice = advice_on_holder(cause, place); !advice.empty()) {
        return advice;
    }
    return cause.holders.sites.empty()
               ? "Its holder was not seen. `locklab profile --pid PID --until stall` catches the "
                 "next one."
               : fmt::format("Move the long work in {} out of the lock, or do it in small steps "
                             "with the lock released between them.",
                             place);
}

} // namespace

std::string advice_for(const Scene& scene, const Cause& cause) {
    if (cause.runtime != nullptr && !cause.runtime->advice.empty() &&
        !is_notable(cause.holders.stopped) && cause.kind != DiagnosisKind::bottleneck) {
        return std::string(cause.runtime->advice);
    }
    std::string place =
        main_functions(cause.holders.sites.empty() ? cause.waiters : cause.holders.sites);
    place = place.empty() ? "the program" : place;
    switch (cause.kind) {
    case DiagnosisKind::kernel_wait:
        return advice_on_kernel_lock(cause, place);
    case DiagnosisKind::starvation:
        return advice_on_starvation(cause, place);
    case DiagnosisKind::spinning:
        return fmt::format("Have {} sleep while it waits, as a mutex or a condition variable does, "
                           "or shorten what it waits for.",
                           place);
    case DiagnosisKind::shared_line:
        return cause.is_rwlock
                   ? "Even a read lock writes its count of readers. Read less often, give "
                     "each thread a lock or a copy of its own, or use RCU. `locklab try -l bravo "
                     "-- PROGRAM` measures a lock whose readers share no line."
                   : fmt::format("Update it less often in {}, or keep one for each thread "
                                 "and add them up when the total is needed.",
                                 place);
    case DiagnosisKind::false_sharing:
        return "Give each its own cache line, with alignas(128) or padding.";
    case DiagnosisKind::resource_wait:
        return "More threads will not help. If it is a pool, enlarge it; if it is a lock, spread "
               "the work over more of them. "
               "Either way, give it back sooner.";
    case DiagnosisKind::bottleneck:
        return advice_on_bottleneck(cause);
    case DiagnosisKind::stall:
        return advice_on_stall(cause, place);
    default:
        return advice_on_lock(scene, cause, place);
    }
}

} // namespace locklab
