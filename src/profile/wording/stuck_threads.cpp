#include "profile/wording/stuck_threads.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/analysis/sites.hpp"
#include "profile/wording/names.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

using namespace sampled;

/// Stuck threads that stand in one place.
struct Stand {
    Predicament predicament = Predicament::wants_a_lock;
    SleepId sleep = 0;
    unsigned process = 0;
    std::size_t threads = 0;
    double time_ns = 0;
};

/// "f (from g, from h)".
std::string where(const Scene& scene, SleepId id) {
    const Stack& stack = scene.stack(scene.sleep(id).stack);
    const std::optional<std::size_t> site = scene.meaning_of_sleep(id).site;
    return place_in(stack, site).function + callers_of(stack, site.value_or(stack.size()), 2);
}

std::vector<Stand> stands_in(const Findings& findings) {
    const Scene& scene = findings.scene;
    // Unrolled loops and inlined copies give one place several stacks.
    std::map<std::tuple<Predicament, Call, std::string, std::string>, Stand> by_place;
    for (const StuckTask& task : findings.stillness.stuck) {
        const SleepId sleep = scene.total(task.thread).sleep;
        Stand& stand = by_place
                           .try_emplace({task.predicament, scene.sleep(sleep).call,
                                         scene.resource(scene.sleep(sleep).resource).symbol,
                                         where(scene, sleep)},
                                        Stand{.predicament = task.predicament,
                                              .sleep = sleep,
                                              .process = scene.thread(task.thread).process})
                           .first->second;
        ++stand.threads;
        stand.time_ns += static_cast<double>(
            scene.totals().end_ns - std::min(findings.stillness.since_ns, scene.totals().end_ns));
    }
    std::vector<Stand> stands;
    for (const auto& [place, stand] : by_place) {
        stands.push_back(stand);
    }
    std::ranges::stable_sort(stands, {}, [](const Stand& stand) {
        return std::pair(stand.predicament, ~stand.threads);
    });
    return stands;
}

std::string where_they_stand(const Findings& findings, const Stand& stand) {
    const Scene& scene = findings.scene;
    const WaitQueue& queue = findings.queues.of(stand.sleep);
    const Sleep& sleep = scene.sleep(stand.sleep);
    // A lock's subject may only repeat the place.
    std::string awaited = queue.nature == Nature::lock && !queue.subject.name.empty()
                              ? subject_of(scene, queue)
                              : awaited_in(scene, queue, stand.sleep);
    if (queue.nature == Nature::join && sleep.call == Call::futex) {
        awaited = "a thread to end";
    } else if (scene.resource(sleep.resource).is_channel() && sleep.call != Call::poll) {
        const std::string far_end = far_end_of(scene, stand.sleep, stand.process);
        if (sleep.call == Call::write) {
            awaited += far_end.empty() ? " that nobody reads" : ", which is not read by " + far_end;
        } else if (!far_end.empty()) {
            awaited += ", which is not written to by " + far_end;
        }
    }
    const std::string who = stand.threads > 1
                                ? fmt::format("{} wait", stand.threads)
                                : (findings.stillness.stuck.size() == 1 ? "it waits" : "1 waits");
    return fmt::format(
        "{} in {} for {}{}{}", who, where(scene, stand.sleep), awaited,
        sleep.has_timeout && sleep.call == Call::futex ? ", with timeouts that change nothing" : "",
        stand.predicament == Predicament::in_the_way ? ", with a lock held" : "");
}

std::string advice_on(const Findings& findings, const std::vector<Stand>& stands) {
    const Scene& scene = findings.scene;
    const Stand& first = stands.front();
    const StackMeaning& meaning = scene.meaning_of_sleep(first.sleep);
    const std::string function =
        place_in(scene.stack(scene.sleep(first.sleep).stack), meaning.site).function;
    if (scene.sleep(first.sleep).call == Call::write) {
        return fmt::format("Have the other end read, or close it{}.",
                           first.predicament == Predicament::in_the_way
                               ? "; and do not write with a lock held in " + function
                               : "");
    }
    if (meaning.is_reentered) {
        return "That thread was already inside the code that takes this lock, so it waits for "
               "itself. A signal "
               "handler or a hook must not call that code.";
    }
    switch (first.predicament) {
    case Predicament::in_the_way:
        return fmt::format(
            "Find what should end the wait in {}, and release the lock before that wait.",
            function);
    case Predicament::awaits_the_writer:
        return fmt::format("Read all of that process's output while {} waits for it, as with "
                           "`poll` or a thread for each pipe.",
                           function);
    case Predicament::cannot_write:
        return "Nobody receives from that full channel. If channels form a loop, make one of them "
               "unbounded.";
    case Predicament::wants_a_lock:
        return std::ranges::count_if(stands,
                                     [](const Stand& stand) {
                                         return stand.predicament == Predicament::wants_a_lock;
                                     }) > 1
                   ? "Threads that wait for locks in different places, with nobody moving, have "
                     "most likely deadlocked. Take "
                     "these locks in one order everywhere."
                   : "No thread that could release it moves. See whether a caller in this stack "
                     "holds it already, or whether some "
                     "path never gives it back.";
    case Predicament::wants_a_result:
        return fmt::format("Find the thread that should produce the result for {}. If it is one of "
                           "these, a task must not wait "
                           "for another that is queued in its own pool.",
                           function);
    case Predicament::serves_a_client:
        return fmt::format("Find what should end the wait in {}. An idle client may be holding it, "
                           "as an open transaction does.",
                           function);
    default:
        return fmt::format("Find what should wake {}: it may have been signalled before it waited, "
                           "on another condition, or not at all.",
                           function);
    }
}

} // namespace

Diagnosis diagnosis_of_stuck(const Findings& findings) {
    constexpr std::size_t most_said = 3;
    const Scene& scene = findings.scene;
    const std::vector<Stand> stands = stands_in(findings);
    const std::size_t threads = findings.stillness.stuck.size();
    const double length_ns = stands.front().time_ns / static_cast<double>(stands.front().threads);
    Sites waiters;
    Sites holders;
    std::vector<std::string> places;
    std::size_t said = 0;
    for (const Stand& stand : stands) {
        const Stack& stack = scene.stack(scene.sleep(stand.sleep).stack);
        const bool is_holder = stand.predicament == Predicament::in_the_way;
        if (const std::optional<std::size_t> site = scene.meaning_of_sleep(stand.sleep).site) {
            (is_holder ? holders : waiters).add(stack, *site, stand.threads, stand.time_ns);
        }
        if (places.size() < most_said) {
            places.push_back(where_they_stand(findings, stand));
            said += stand.threads;
        }
    }
    if (said < threads) {
        places.push_back(fmt::format("{} more stand elsewhere", threads - said));
    }
    const auto first_waiter = std::ranges::find_if(
        stands, [](const Stand& stand) { return stand.predicament != Predicament::in_the_way; });
    const WaitQueue& queue =
        findings.queues.of((first_waiter == stands.end() ? stands.front() : *first_waiter).sleep);
    const unsigned clients = scene.process(stands.front().process).unattended_clients;
    const double time_ns = findings.account.time_in(ThreadActivity::stuck);
    Diagnosis diagnosis{
        .kind = DiagnosisKind::stuck,
        .subject = subject_of(scene, queue),
        .share = std::min(1.0, time_ns / findings.active_ns),
        .text = fmt::format(
            "{} {} not moved for {}: {}.{} No cycle could be proved, and a program that merely has "
            "no work can look alike.",
            count_of(threads, "thread"), threads == 1 ? "has" : "have", format_time(length_ns),
            join(places, "; "),
            stands.front().predicament == Predicament::serves_a_client
                ? fmt::format(" Meanwhile no thread listens to {} of its clients.", clients)
                : ""),
        .advice = advice_on(findings, stands),
        .waiters = waiters.take(),
        .holders = holders.take(),
        .time_ns = time_ns,
        .threads = threads,
        .longest_ns = length_ns,
        .at_ns = static_cast<double>(findings.stillness.since_ns)};
    diagnosis.awaited = diagnosis.holders.empty() ? "nobody that moves" : "";
    return diagnosis;
}

} // namespace locklab
