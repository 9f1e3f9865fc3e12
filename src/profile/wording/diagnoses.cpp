#include "profile/wording/diagnoses.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/analysis/thresholds.hpp"
#include "profile/wording/advice.hpp"
#include "profile/wording/names.hpp"
#include "result/callers.hpp"
#include "result/frames.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

bool has_no_name(const std::vector<CallSite>& sites) {
    return !sites.empty() && (is_unnamed({.function = sites.front().place.function}) ||
                              sites.front().place.function == generated_code);
}

/// An offset in an interpreter says less than the name of its lock has.
bool is_named_by_its_runtime(const Cause& cause) {
    return cause.runtime != nullptr && (cause.runtime->is_single || !cause.runtime->hides.empty());
}

std::string functions_to_name(const Cause& cause, const std::vector<CallSite>& sites) {
    return has_no_name(sites) && is_named_by_its_runtime(cause) ? "" : main_functions(sites);
}

std::string subject_in_words(const Scene& scene, const Cause& cause) {
    const bool is_on_a_line =
        cause.kind == DiagnosisKind::shared_line || cause.kind == DiagnosisKind::false_sharing;
    std::string_view noun = cause.queues.empty() ? "lock" : noun_for(scene, *cause.queues.front());
    noun = is_on_a_line
               ? "word"
               : (cause.kind == DiagnosisKind::spinning && cause.queues.empty() ? "flag or lock"
                                                                                : noun);
    WaitSubject subject = cause.subject;
    if (subject.runtime != nullptr && has_no_name(cause.waiters) &&
        is_named_by_its_runtime(cause)) {
        return std::string(subject.runtime->name);
    }
    // A library's own function says less than the program's call into it.
    subject.function =
        cause.library_call.function.empty() ? subject.function : cause.library_call.function;
    std::set<std::string> names{in_words(subject, noun, cause.is_plural)};
    for (const WaitSubject& neighbour : cause.neighbours) {
        names.insert(in_words(neighbour, noun, true));
    }
    return join_prose(std::vector(names.begin(), names.end()));
}

/// Two locks that the same words would name.
std::string what_sets_it_apart(const WaitSubject& subject) {
    if (subject.kind == WaitSubject::Kind::object) {
        return fmt::format(" (at {:#x})", subject.address);
    }
    return subject.module.empty() ? "" : "@" + subject.module;
}

std::string offsets_of(const Cause& cause) {
    std::vector<std::string> offsets;
    for (const unsigned offset : cause.offsets) {
        offsets.push_back(std::to_string(offset));
    }
    return offsets.size() < 2 || offsets.size() > 4 ? "" : " (offsets " + join_prose(offsets) + ")";
}

std::string what_was_lost(const Scene& scene, const Cause& cause, std::string subject) {
    if (cause.subject.kind == WaitSubject::Kind::variable && cause.runtime != nullptr &&
        !cause.runtime->name.empty()) {
        subject += fmt::format(" ({})", cause.runtime->name);
    }
    const bool naps = scene.sleep(cause.sleep).call == sampled::Call::timer;
    switch (cause.kind) {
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
    case DiagnosisKind::resource_wait:
        return (naps ? "asleep between tries for " : "waiting their turn on ") + subject;
    default:
        return (naps ? "asleep between tries for " : "waiting for ") + subject;
    }
}

/// ", in f", unless the subject has said so.
std::string where_they_wait(const Cause& cause) {
    const std::string waiters = functions_to_name(cause, cause.waiters);
    const bool is_said = cause.subject.name.empty() && cause.library_call.function.empty() &&
                         !cause.waiters.empty() &&
                         cause.subject.function == cause.waiters.front().place.function;
    if (is_said) {
        const CodePlace& place = cause.waiters.front().place;
        const auto site = std::ranges::find(place.stack, place.function, &Frame::function);
        return has_no_name(cause.waiters) && !waiters.empty()
                   ? callers_of(place.stack, static_cast<std::size_t>(site - place.stack.begin()),
                                2)
                   : "";
    }
    return waiters.empty() ? "" : ", in " + waiters;
}

std::string in_call(const Holders& holders) {
    return holders.call.empty() ? "" : " in " + holders.call;
}

std::string what_the_holder_did(const Cause& cause) {
    const Holders& holders = cause.holders;
    // A function in which nobody waits may be only something that the section calls.
    const bool is_a_user = holders.sites.empty() ||
                           holders.asleep >= thresholds::notable_for_a_holder || cause.recorded ||
                           std::ranges::any_of(cause.waiters, [&](const CallSite& site) {
                               return site.place.function == holders.sites.front().place.function;
                           });
    const std::string functions = is_a_user || is_named_by_its_runtime(cause)
                                      ? functions_to_name(cause, holders.sites)
                                      : busy_with(holders.sites);
    const std::string_view probably = holders.are_sure ? "" : "probably ";
    const std::string_view is = cause.kind == DiagnosisKind::stall ? "was" : "is";
    std::string text;
    if (!functions.empty() && (holders.are_sure || functions != main_functions(cause.waiters))) {
        text = fmt::format(" It {} {}held in {}.", is, probably, functions);
    }
    if (const std::string inner = busy_with(holders.sites, true);
        cause.kind == DiagnosisKind::stall && !text.empty() && !inner.starts_with(functions)) {
        text.insert(text.size() - 1, ", which was busy in " + inner);
    }
    const std::array<std::pair<double, std::string>, 3> states{
        {{holders.stopped, "stopped, by a signal or a debugger,"},
         {holders.asleep,
          fmt::format("{}{}{}", probably, holders.is_signalling ? "blocked" : "asleep",
                      in_call(holders))},
         {holders.preempted, "preempted"}}};
    for (const auto& [share, state] : states) {
        if (share >= thresholds::notable_for_a_holder) {
            return text +
                   fmt::format(" For ~{} of that waiting the holder {} {} with the lock held.",
                               format_percent(share), is, state);
        }
    }
    return text;
}

std::string who_is_inside(const Scene& scene, const Cause& cause) {
    const unsigned cap = cause.queues.front()->cap;
    std::string text = fmt::format(
        " On average {:.1f} of {} wait while {} inside.", cause.time_ns / scene.wall_ns(),
        cause.queues.front()->members.size(), cap == 1 ? "1 is" : fmt::format("{} are", cap));
    if (const std::string functions = busy_with(cause.holders.sites); !functions.empty()) {
        text +=
            fmt::format(" {} in {}{}.", cap == 1 ? "That one is" : "Those are", functions,
                        cause.holders.asleep >= thresholds::notable_for_a_holder
                            ? fmt::format(", asleep{} for ~{} of the time", in_call(cause.holders),
                                          format_percent(cause.holders.asleep))
                            : "");
    }
    return text;
}

std::string awaited_in_words(const Scene& scene, const Cause& cause) {
    const WaitQueue& queue = *cause.queues.front();
    if (queue.far_process != 0) {
        return process_in_words(scene, queue.far_process);
    }
    const sampled::Thread& thread = scene.thread(*queue.awaited.begin());
    if (queue.awaited.size() > 1) {
        return fmt::format("{} such as {} ({})", count_of(queue.awaited.size(), "thread"),
                           thread.id, thread.name);
    }
    return thread.process == scene.thread(*queue.sleepers.rbegin()).process
               ? fmt::format("thread {} ({})", thread.id, thread.name)
               : fmt::format("thread {} of {}", thread.id, process_in_words(scene, thread.process));
}

std::string about_bottleneck(const Scene& scene, const Cause& cause, const Diagnosis& diagnosis) {
    const WaitQueue& queue = *cause.queues.front();
    const std::string lead = fmt::format("{} {} for {}", count_of(cause.threads, "thread"),
                                         cause.threads == 1 ? "waits" : "wait", diagnosis.awaited);
    const std::string where =
        fmt::format(" The waiting, on {}{}, is ~{} of the active time.", diagnosis.subject,
                    where_they_wait(cause), format_percent(diagnosis.share));
    if (queue.far_process != 0) {
        const sampled::Process& process = scene.process(queue.far_process);
        return lead + ", which is not watched" +
               (process.measured_ns == 0
                    ? "."
                    : fmt::format(", and used {} of a CPU.",
                                  format_percent(ratio(process.cpu_ns, process.measured_ns)))) +
               where;
    }
    const std::string functions = busy_with(cause.holders.sites);
    const bool are_cpus_idle =
        !scene.are_cpus_full() &&
        ratio(scene.evidence().idle_ns, scene.totals().end_ns) >= thresholds::notable_loss;
    const bool is_one = queue.awaited.size() == 1;
    return lead +
           fmt::format(", which {} never idle{}.", is_one ? "is" : "are",
                       are_cpus_idle ? " while CPUs are" : "") +
           (functions.empty()
                ? ""
                : fmt::format(" {} busy in {}{}.", is_one ? "It is" : "They are", functions,
                              cause.holders.asleep >= thresholds::notable_for_a_holder
                                  ? fmt::format(", asleep{} for ~{} of the time",
                                                in_call(cause.holders),
                                                format_percent(cause.holders.asleep))
                                  : "")) +
           where;
}

/// "~120 ms, 1.40 s into the watch (at 20:35:12.3 UTC)".
std::string length_and_time(const Scene& scene, const Stall& stall) {
    std::string length = (stall.was_seen_whole ? (stall.is_exact ? "" : "~") : "at least ") +
                         format_time(stall.longest_ns);
    if (!stall.at_ns || *stall.at_ns <= static_cast<double>(scene.totals().begin_ns)) {
        return length;
    }
    constexpr std::uint64_t day_ms = 86'400'000;
    const std::uint64_t ms =
        (scene.evidence().started_ms + static_cast<std::uint64_t>(*stall.at_ns / 1e6)) % day_ms;
    return fmt::format("{}, {} into the watch (at {:02}:{:02}:{:02}.{} UTC)", length,
                       format_time(*stall.at_ns), ms / 3'600'000, ms / 60'000 % 60, ms / 1000 % 60,
                       ms / 100 % 10);
}

std::string about_stall(const Scene& scene, const Cause& cause, const Stall& stall,
                        const std::string& subject) {
    const std::string waiters = functions_to_name(cause, cause.waiters);
    return fmt::format(
        "{}{} waited for {} for {}{}.{}{}",
        stall.threads == 1 ? "A thread" : count_of(stall.threads, "thread"),
        waiters.empty() ? "" : " in " + waiters, subject,
        stall.threads == 1 || !stall.was_seen_whole ? "" : "up to ", length_and_time(scene, stall),
        what_the_holder_did(cause),
        stall.episodes == 1
            ? ""
            : fmt::format(" It stalled threads for {} or more at least {} times.",
                          format_exact_time(static_cast<double>(scene.evidence().stall_ns), " "),
                          stall.episodes));
}

std::string about_loss(const Scene& scene, const Cause& cause, const Diagnosis& diagnosis) {
    std::string text =
        fmt::format("Threads spend {}{} of their active time {}{}.{}",
                    diagnosis.share_error ? "~" : "", format_percent(diagnosis.share),
                    what_was_lost(scene, cause, diagnosis.subject), where_they_wait(cause),
                    cause.kind == DiagnosisKind::resource_wait ? who_is_inside(scene, cause)
                                                               : what_the_holder_did(cause));
    if (cause.woken_ns >= thresholds::notable_loss * cause.time_ns) {
        text += fmt::format(" A modelled {} of the waiting is for a CPU, after being woken.",
                            format_percent(ratio(cause.woken_ns, cause.time_ns)));
    }
    return cause.stall && cause.stall->was_seen_whole
               ? text +
                     fmt::format(" The longest wait was {}.", length_and_time(scene, *cause.stall))
               : text;
}

Diagnosis put_into_words(const Findings& findings, const Cause& cause, std::string subject) {
    const Scene& scene = findings.scene;
    Diagnosis diagnosis{.kind = cause.kind,
                        .subject = std::move(subject),
                        .share = std::min(1.0, cause.time_ns / findings.active_ns),
                        .advice = advice_for(scene, cause),
                        .waiters = cause.waiters,
                        .holders = cause.holders.sites,
                        .time_ns = cause.time_ns,
                        .threads = cause.threads};
    if (cause.samples > 0) {
        diagnosis.share_error = sampling_error(diagnosis.share, cause.samples);
    }
    if (cause.stall) {
        diagnosis.longest_ns = cause.stall->longest_ns;
        diagnosis.at_ns = cause.stall->at_ns;
    }
    if (cause.kind == DiagnosisKind::bottleneck) {
        diagnosis.awaited = awaited_in_words(scene, cause);
        diagnosis.text = about_bottleneck(scene, cause, diagnosis);
    } else if (cause.kind == DiagnosisKind::stall && cause.stall) {
        diagnosis.text = about_stall(scene, cause, *cause.stall, diagnosis.subject);
    } else {
        diagnosis.text = about_loss(scene, cause, diagnosis);
    }
    // In a stripped program, a lock wrapper is told from its users only by their addresses.
    if (cause.runtime == nullptr && has_no_name(cause.waiters)) {
        add_callers({&diagnosis.waiters, &diagnosis.holders});
    }
    return diagnosis;
}

} // namespace

bool needs_symbols(const Cause& cause) {
    return (has_no_name(cause.waiters) || has_no_name(cause.holders.sites)) &&
           !is_named_by_its_runtime(cause);
}

std::vector<Diagnosis> diagnoses_of(const Findings& findings) {
    std::map<std::string, std::set<WaitSubject>> namesakes;
    for (const Cause& cause : findings.causes) {
        namesakes[subject_in_words(findings.scene, cause)].insert(cause.subject);
    }
    std::vector<Diagnosis> diagnoses;
    for (const Cause& cause : findings.causes) {
        std::string subject = subject_in_words(findings.scene, cause);
        subject += namesakes[subject].size() > 1 ? what_sets_it_apart(cause.subject) : "";
        diagnoses.push_back(put_into_words(findings, cause, std::move(subject)));
    }
    return diagnoses;
}

} // namespace locklab
