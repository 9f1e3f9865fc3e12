#include "profile/analysis/graph.hpp"

#include "profile/analysis/bottlenecks.hpp"
#include "profile/analysis/pools.hpp"
#include "profile/analysis/thresholds.hpp"
#include "result/frames.hpp"

#include <utility>

namespace locklab {
namespace {

using namespace sampled;
using enum ThreadActivity;

ThreadActivity activity_by_nature(const Scene& scene, const WaitQueue& queue) {
    const Sleep& sleep = scene.sleep(queue.main_sleep);
    switch (queue.nature) {
    case Nature::lock:
        return lock_wait;
    case Nature::kernel_lock:
        return kernel_wait;
    case Nature::signal:
        return queue.wakeups == 0 ? idle : unknown;
    case Nature::channel:
        return sleep.call == Call::read &&
                       scene.resource(sleep.resource).role != SocketRole::connected &&
                       queue.time_ns >
                           thresholds::slowest_reply_ns * static_cast<double>(queue.wakeups)
                   ? idle
                   : io;
    case Nature::io:
        return io;
    case Nature::unseen:
        return unknown;
    default:
        return idle;
    }
}

/// Waiters on a lock expect one value: not a count that moves on, nor the 0 of "nothing to do".
/// Most use 1 or 2, after Drepper's "Futexes Are Tricky".
bool has_a_locks_value(const Scene& scene, const WaitQueue& queue) {
    const Sleep& sleep = scene.sleep(queue.main_sleep);
    const Resource& word = scene.resource(sleep.resource);
    return word.kind == ResourceKind::word && word.has_one_value &&
           (sleep.value == 1 || sleep.value == 2) &&
           scene.meaning_of_sleep(queue.main_sleep).kind == WaitKind::unknown;
}

bool shares_words(const WaitQueue& queue) {
    return queue.sleepers.size() > queue.resources.size();
}

/// Whether it sleeps on a bare futex in the way that a lock does. 2 is seldom anything else.
bool is_lock_word(const Scene& scene, const WaitQueue& queue) {
    const Sleep& sleep = scene.sleep(queue.main_sleep);
    // Not every stack of a word's sleepers shows the loop that they are in.
    const auto shows_a_retry = [&](const SleepTotal& total) {
        const Sleep& other = scene.sleep(total.sleep);
        return other.resource == sleep.resource && other.retry == Retry::atomic;
    };
    return has_a_locks_value(scene, queue) &&
           (std::ranges::any_of(scene.totals().sleeps, shows_a_retry) ||
            (sleep.value == 2 && shares_words(queue) &&
             queue.wakeups >= thresholds::least_wakings));
}

/// Waiting threads each take a Python lock of their own, so one with two waiters is a program's.
bool is_runtimes_lock(const Scene& scene, const WaitQueue& queue) {
    const StackMeaning& meaning = scene.meaning_of_sleep(queue.main_sleep);
    return meaning.kind == WaitKind::semaphore && meaning.runtime != nullptr &&
           queue.subject.kind == WaitSubject::Kind::object && queue.wakeups >= 2;
}

/// The holder of an accept mutex waits for a client, and so do those behind it.
bool is_accept_lock(const Scene& scene, const WaitQueue& queue, std::span<const Moment> moments) {
    const std::string& job = scene.job_of(scene.sleep(queue.main_sleep).stack);
    const auto listening = std::ranges::count_if(moments, [&](const Moment& moment) {
        return std::ranges::any_of(
            scene.evidence().rounds[moment.round].holdings, [&](const Holding& holding) {
                const SleepId id = scene.state(holding.thread, moment.round).sleep;
                return queue.resources.contains(holding.resource) &&
                       holding.basis == Basis::named_by_lock && scene.awaits_any_client(id) &&
                       scene.job_of(scene.sleep(id).stack) == job;
            });
    });
    return 2 * static_cast<std::size_t>(listening) > moments.size();
}

/// Workers may take turns at a queue that allows one reader: in their outermost loop, and nowhere
/// else, they take a lock and wait for a task under it.
bool guards_a_wait_for_work(const Scene& scene, const Queues& queues, const WaitQueue& queue) {
    const std::string& job = scene.job_of(scene.sleep(queue.main_sleep).stack);
    std::set<std::string> lines;
    double for_work_ns = 0;
    for (const SleepTotal& total : scene.totals().sleeps) {
        const WaitQueue& own = queues.of(total.sleep);
        const Stack& stack = scene.stack(scene.sleep(total.sleep).stack);
        const StackMeaning& meaning = scene.meaning_of_sleep(total.sleep);
        if (!meaning.user) {
            continue;
        }
        const Frame& frame = stack[*meaning.user];
        const bool is_outermost =
            frame.function == job &&
            std::ranges::none_of(std::span(stack).subspan(*meaning.user + 1), is_users_frame);
        if (&own == &queue) {
            lines.insert(is_outermost ? frame.in_words() : "");
        } else if (is_outermost && own.nature == Nature::signal &&
                   meaning.kind != WaitKind::future) {
            for_work_ns += static_cast<double>(total.time_ns);
        }
    }
    // The lock lets only one wait there at a time.
    const double waiting = for_work_ns / scene.wall_ns();
    return lines.size() == 1 && !lines.contains("") && waiting >= thresholds::least_waiting &&
           waiting < thresholds::least_waiting_for_a_thread;
}

bool is_idle_lock(const Scene& scene, const Queues& queues, const WaitQueue& queue) {
    return queue.time_ns >= thresholds::least_waiting * scene.wall_ns() &&
           (is_accept_lock(scene, queue, moments_of(scene, queues, queue)) ||
            guards_a_wait_for_work(scene, queues, queue));
}

ThreadActivity judge_signal(const Scene& scene, const Queues& queues, WaitQueue& queue) {
    if (is_lock_word(scene, queue) || is_runtimes_lock(scene, queue)) {
        queue.cap = 1;
        return lock_wait;
    }
    if (queue.wakeups == 0) {
        return idle;
    }
    const Refill refill = judge_signals(scene, queues, queue, moments_of(scene, queues, queue));
    if (refill != Refill::at_cap) {
        // A holder that never has to wait for its lock looks like a producer.
        const bool may_be_a_lock = has_a_locks_value(scene, queue) && shares_words(queue);
        return refill == Refill::with_room && !may_be_a_lock ? idle : unknown;
    }
    const Sleep& sleep = scene.sleep(queue.main_sleep);
    const bool is_binary =
        scene.resource(sleep.resource).kind == ResourceKind::semaphore || sleep.value == 1;
    return queue.cap == 1 && is_binary ? lock_wait : resource_wait;
}

/// Threads with time to spare: they wait for input or a timer, or for threads that do.
std::set<ThreadId> threads_with_slack(const Scene& scene, const Queues& queues) {
    std::set<ThreadId> slack;
    for (std::size_t known = ~std::size_t{0}; std::exchange(known, slack.size()) != slack.size();) {
        std::set<const WaitQueue*> idle_queues;
        for (const WaitQueue& queue : queues.all()) {
            const auto by_slack = std::ranges::count_if(
                queue.wakings, [&](const Waking& one) { return slack.contains(one.waker); });
            if ((queue.activity == idle || queue.activity == io) &&
                (queue.wakings.size() <= queue.silences ||
                 ratio(by_slack, queue.wakings.size()) >= thresholds::spare_time_share)) {
                idle_queues.insert(&queue);
            }
        }
        std::map<ThreadId, double> spare_ns;
        for (const SleepTotal& total : scene.totals().sleeps) {
            double& time_ns = spare_ns[total.thread];
            time_ns += idle_queues.contains(&queues.of(total.sleep))
                           ? static_cast<double>(total.time_ns)
                           : 0;
            if (ratio(time_ns, scene.total(total.thread).watched_ns) >=
                thresholds::spare_time_share) {
                slack.insert(total.thread);
            }
        }
    }
    return slack;
}

/// Threads that only ever wait for each other, while CPUs are free, are not idle, whatever they
/// are.
void doubt_closed_circles(const Scene& scene, Queues& queues) {
    const std::set<ThreadId> slack = threads_with_slack(scene, queues);
    for (WaitQueue& queue : queues.all()) {
        const auto by_slack = std::ranges::count_if(
            queue.wakings, [&](const Waking& one) { return slack.contains(one.waker); });
        if (queue.activity == idle && queue.awaited.empty() && !scene.are_cpus_full() &&
            queue.wakings.size() >= std::max(thresholds::least_wakings, queue.silences + 1) &&
            ratio(by_slack, queue.wakings.size()) < thresholds::spare_time_share) {
            queue.activity = unknown;
        }
    }
}

} // namespace

void follow_waits(const Scene& scene, Queues& queues) {
    std::vector<WaitQueue*> unexplained;
    std::size_t followed = 0;
    for (WaitQueue& queue : queues.all()) {
        queue.activity = activity_by_nature(scene, queue);
        const bool is_moving = queue.wakeups > 0;
        const bool may_lead_on = queue.nature == Nature::signal ||
                                 queue.nature == Nature::channel ||
                                 (queue.nature == Nature::input && !queue.resources.empty());
        const bool may_be_a_pool = queue.nature == Nature::nap && queue.members.size() >= 2;
        if ((!may_lead_on && !may_be_a_pool && queue.nature != Nature::lock) ||
            (is_moving && ++followed > thresholds::most_queues)) {
            continue;
        }
        if (queue.nature == Nature::signal) {
            queue.activity = judge_signal(scene, queues, queue);
        } else if (queue.nature == Nature::lock) {
            queue.activity = is_idle_lock(scene, queues, queue) ? idle : lock_wait;
        } else if (may_be_a_pool && is_moving &&
                   judge_naps(scene, queues, queue, moments_of(scene, queues, queue)) ==
                       Refill::at_cap) {
            queue.activity = resource_wait;
        }
        if (may_lead_on && is_moving && queue.activity != lock_wait &&
            queue.activity != resource_wait) {
            unexplained.push_back(&queue);
        }
    }
    find_bottlenecks(scene, queues, unexplained);
    doubt_closed_circles(scene, queues);
}

} // namespace locklab
