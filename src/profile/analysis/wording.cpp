#include "profile/analysis/wording.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/analysis/names.hpp"
#include "profile/native/callers.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

/// From this part of the waiting on, what the holder does is the thing to fix.
constexpr double notable = 0.3;

/// Without file and line.
std::string function_in(const CallSite& site) {
    const auto frame = std::ranges::find(site.place.stack, site.place.site, &Frame::in_words);
    if (frame != site.place.stack.end()) {
        return frame->function;
    }
    // The recorder's site for a holder is where it locked, which is not in the stack of its unlock.
    const std::size_t position = site.place.site.rfind(" (");
    return position == 0 || is_unnamed({.function = site.place.site})
               ? site.place.site
               : site.place.site.substr(0, position);
}

/// The one or two functions that have most of the sites' time, or of their samples.
std::string main_functions(const std::vector<CallSite>& sites) {
    std::map<std::string, double> weights;
    for (const CallSite& site : sites) {
        weights[function_in(site)] += site.time_ns + static_cast<double>(site.count);
    }
    std::vector<std::string> names;
    for (const auto& [name, weight] : weights) {
        names.push_back(name);
    }
    std::ranges::stable_sort(names, std::greater(),
                             [&](const std::string& name) { return weights[name]; });
    names.resize(std::min<std::size_t>(
        names.size(), names.size() > 1 && 5 * weights[names[1]] >= weights[names[0]] ? 2 : 1));
    return join_prose(names);
}

/// An offset in an interpreter says less than the name of its lock has.
std::string functions_to_name(const Cause& cause, const std::vector<CallSite>& sites) {
    const std::string functions = main_functions(sites);
    const bool is_nameless = is_unnamed({.function = functions}) || functions.starts_with('(');
    return is_nameless && cause.runtime != nullptr && cause.runtime->is_single ? "" : functions;
}

std::string offsets_of(const Cause& cause) {
    std::vector<std::string> offsets;
    for (const unsigned offset : cause.offsets) {
        offsets.push_back(std::to_string(offset));
    }
    return offsets.size() < 2 || offsets.size() > 4 ? "" : " (offsets " + join_prose(offsets) + ")";
}

std::string what_was_lost(const Cause& cause) {
    const bool is_variable = cause.subject.find(' ') == std::string::npos;
    const bool has_name = cause.runtime != nullptr && !cause.runtime->name.empty();
    const std::string subject =
        cause.subject + (is_variable && has_name ? fmt::format(" ({})", cause.runtime->name) : "");
    switch (cause.kind) {
    default:
    case DiagnosisKind::kernel_wait:
        return "waiting for " + subject;
    case DiagnosisKind::starvation:
        return "waiting for " + subject +
               (cause.is_rwlock ? ", which overlapping readers never leave free"
                                : " while others overtake them");
    case DiagnosisKind::spinning:
        return "spinning on " + subject;
    case DiagnosisKind::shared_line:
        return "in atomic instructions on " + subject +
               ", which several CPUs keep taking from each other";
    case DiagnosisKind::false_sharing:
        return "in atomic instructions on separate words that share a cache line: " + subject +
               offsets_of(cause);
    }
    return "";
}

std::string what_the_holder_did(const Cause& cause) {
    const std::string functions = functions_to_name(cause, cause.holders);
    std::string text;
    if (!functions.empty() &&
        (cause.are_holders_sure || functions != main_functions(cause.waiters))) {
        text = fmt::format(" It is {}held in {}.", cause.are_holders_sure ? "" : "probably ",
                           functions);
    }
    if (cause.holder_asleep >= notable) {
        text += fmt::format(
            " For ~{} of that waiting the holder is {}asleep{} with the lock held.",
            format_percent(cause.holder_asleep), cause.are_holders_sure ? "" : "probably ",
            cause.holder_call.empty() || cause.holder_call.find("+0x") != std::string::npos
                ? ""
                : " in " + cause.holder_call);
    } else if (cause.holder_preempted >= notable) {
        text += fmt::format(" For ~{} of that waiting the holder is preempted with the lock held.",
                            format_percent(cause.holder_preempted));
    }
    return text;
}

std::string advice_on_lock(const Cause& cause, const std::string& place) {
    if (cause.holder_asleep >= notable) {
        return fmt::format("Release the lock before {} sleeps or blocks.", place);
    }
    if (cause.holder_preempted >= notable) {
        return "Run no more busy threads than there are CPUs for them, so that a holder keeps its "
               "CPU.";
    }
    // Its waiters need not be the ones that hold it.
    if (cause.holders.empty() && 2 * cause.asleep_ns >= cause.time_ns) {
        return "Its holder was not seen. Look for the longest section under this lock, and shorten "
               "it.";
    }
    std::string advice =
        2 * cause.asleep_ns < cause.time_ns
            ? fmt::format(
                  "The holds are short, and handing the lock over is the cost: take it less "
                  "often in {}, or give each thread data of its own.",
                  place)
            : fmt::format("Do less under the lock in {}, or split it into locks for separate data.",
                          place);
    if (cause.is_pthread_mutex) {
        advice += " `locklab try -- PROGRAM` measures whether another kind of lock would help.";
    }
    return advice;
}

std::string advice_on_kernel_lock(const Cause& cause, const std::string& place) {
    if (cause.subject == address_space_lock) {
        return "Each mmap, munmap and mprotect takes it for the whole process. Keep mappings and "
               "reuse them, change large ones less often, or raise M_MMAP_THRESHOLD and "
               "M_TRIM_THRESHOLD if the calls are malloc's.";
    }
    if (cause.subject.starts_with("a lock in the kernel")) {
        return fmt::format("Make fewer of these calls at once in {}. As root, `perf lock "
                           "contention` names the kernel's lock.",
                           place);
    }
    return fmt::format("Give each thread or process a file or folder of its own in {}, or hold "
                       "this one for less time.",
                       place);
}

std::string advice_on_starvation(const Cause& cause, const std::string& place) {
    // With no holder seen, the place is that of the starved thread, which is not to blame.
    const std::string where = cause.holders.empty() ? "" : " in " + place;
    if (cause.is_rwlock) {
        return fmt::format("Readers overlap, so the lock is never free. Shorten the read{}, or use "
                           "a lock that lets a writer in: "
                           "PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP, or locklab's "
                           "rw-phase-fair.",
                           where);
    }
    return fmt::format("Use a lock that serves in order, or leave a gap after the release{}.",
                       where);
}

std::string advice_for(const Cause& cause) {
    if (cause.runtime != nullptr && !cause.runtime->advice.empty()) {
        return std::string(cause.runtime->advice);
    }
    std::string place = main_functions(cause.holders.empty() ? cause.waiters : cause.holders);
    place = place.empty() ? "the program" : place;
    switch (cause.kind) {
    default:
        return advice_on_lock(cause, place);
    case DiagnosisKind::kernel_wait:
        return advice_on_kernel_lock(cause, place);
    case DiagnosisKind::starvation:
        return advice_on_starvation(cause, place);
    case DiagnosisKind::spinning:
        return fmt::format(
            "Have {} sleep while it waits, as a mutex or a condition variable does, or "
            "shorten what it waits for.",
            place);
    case DiagnosisKind::shared_line:
        return cause.is_rwlock
                   ? "Even a read lock writes its count of readers. Read less often, give "
                     "each thread a lock or a copy of its own, or use RCU."
                   : fmt::format("Update it less often in {}, or keep one for each thread "
                                 "and add them up when the total is needed.",
                                 place);
    case DiagnosisKind::false_sharing:
        return "Give each its own cache line, with alignas(128) or padding.";
    }
    return "";
}

} // namespace

Diagnosis put_into_words(Cause cause, double active_ns) {
    // In a stripped program, a lock wrapper is told from its users only by their addresses.
    if (cause.runtime == nullptr && !cause.waiters.empty() &&
        is_unnamed({.function = cause.waiters.front().place.site})) {
        add_callers({&cause.waiters, &cause.holders});
    }
    Diagnosis diagnosis{.kind = cause.kind,
                        .subject = cause.subject,
                        .share = std::min(1.0, cause.time_ns / active_ns)};
    if (cause.samples > 0) {
        diagnosis.share_error = sampling_error(diagnosis.share, cause.samples);
    }
    const std::string waiters = functions_to_name(cause, cause.waiters);
    const bool names_place =
        waiters.empty() || cause.subject.ends_with(" in " + function_in(cause.waiters.front()));
    diagnosis.text = fmt::format("Threads spend {}{} of their active time {}{}.{}",
                                 diagnosis.share_error ? "~" : "", format_percent(diagnosis.share),
                                 what_was_lost(cause), names_place ? "" : ", in " + waiters,
                                 what_the_holder_did(cause));
    diagnosis.advice = advice_for(cause);
    diagnosis.waiters = std::move(cause.waiters);
    diagnosis.holders = std::move(cause.holders);
    return diagnosis;
}

} // namespace locklab
