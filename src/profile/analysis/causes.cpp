#include "profile/analysis/causes.hpp"

#include "profile/analysis/holders.hpp"
#include "profile/analysis/occupancy.hpp"
#include "profile/analysis/sites.hpp"
#include "profile/analysis/stalls.hpp"
#include "profile/analysis/thresholds.hpp"
#include "result/frames.hpp"

#include <ranges>

namespace locklab {
namespace {

using namespace sampled;
using enum ThreadActivity;
using Parts = std::vector<const Part*>;

/// One slow reader is no starvation. Several that keep running, and never leave a gap, are.
bool is_passed_over(const Scene& scene, const Queues& queues, const WaitQueue& queue) {
    std::size_t waiting = 0;
    std::size_t passed_over = 0;
    for (const Moment& moment : moments_of(scene, queues, queue)) {
        const Round& round = scene.evidence().rounds[moment.round];
        waiting += moment.waiters;
        const bool has_readers = std::ranges::any_of(round.holdings, [&](const Holding& holding) {
            return holding.readers >= 2 && queue.resources.contains(holding.resource);
        });
        if (!has_readers) {
            continue;
        }
        for (const ThreadId thread : queue.sleepers) {
            const ThreadState state = scene.state(thread, moment.round);
            const bool is_old =
                static_cast<double>(round.at_ns - state.since_ns) > thresholds::passed_over_ns;
            passed_over +=
                is_old && &queues.of(state.sleep) == &queue &&
                        scene.meaning_of_sleep(state.sleep).primitive == WaitKind::write_lock
                    ? 1U
                    : 0U;
        }
    }
    const auto moving =
        std::ranges::count_if(scene.totals().threads, [&](const ThreadTotal& total) {
            return (queue.members.contains(total.thread) || queue.members == queue.sleepers) &&
                   (total.turns >= thresholds::least_samples ||
                    ratio(total.cpu_ns, total.watched_ns) >= thresholds::stage_busy_share);
        });
    return passed_over > 0 && 2 * passed_over >= waiting && moving >= 2;
}

class Gatherer {
public:
    Gatherer(const Scene& scene, const Queues& queues, const Account& account)
        : scene_(scene), queues_(queues), account_(account) {}

    /// Only the causes that could come to a diagnosis get their holders, which is the slow part.
    Cause gather(const Parts& parts, bool is_thorough) {
        add_waiters(parts);
        cause_.kind = decide_kind();
        if (!is_thorough) {
            return std::move(cause_);
        }
        if (cause_.kind == DiagnosisKind::bottleneck) {
            cause_.holders =
                work_of(scene_, account_, cause_.queues.front()->awaited, cause_.asleep_ns);
            return std::move(cause_);
        }
        if (cause_.kind == DiagnosisKind::lock_wait && cause_.is_rwlock && !cause_.queues.empty() &&
            is_passed_over(scene_, queues_, *cause_.queues.front())) {
            cause_.kind = DiagnosisKind::starvation;
        }
        cause_.holders = cause_.subject.kernel_lock == KernelLock::address_space
                             ? remappers_in(scene_)
                             : holders_of(scene_, queues_, cause_, cause_.asleep_ns);
        add_stall(scene_, queues_, cause_);
        return std::move(cause_);
    }

private:
    void add_waiters(const Parts& parts) {
        Sites sites;
        std::set<ThreadId> threads;
        std::map<const Runtime*, double> runtimes;
        std::map<SleepId, double> sleeps;
        std::map<StackId, double> stacks;
        std::uint64_t wakeups = 0;
        for (const Part* part : parts) {
            cause_.time_ns += part->time_ns;
            cause_.woken_ns += part->woken_ns;
            cause_.samples += part->count;
            times_[part->activity] += part->time_ns;
            wakeups += part->wakeups;
            threads.insert(part->thread);
            resources_.insert(part->resource);
            if (part->sleep != 0) {
                cause_.asleep_ns += part->time_ns - part->woken_ns;
                sleeps[part->sleep] += part->time_ns;
            }
            const StackMeaning& meaning = scene_.meaning(part->stack, part->resource);
            if (meaning.site && part->count > 0) {
                sites.add(scene_.stack(part->stack), *meaning.site, part->count, part->time_ns);
                runtimes[meaning.runtime] += part->time_ns;
                stacks[part->stack] += part->time_ns;
            }
            cause_.is_pthread_mutex |= meaning.kind == WaitKind::mutex;
            cause_.is_rwlock |=
                meaning.kind == WaitKind::read_lock || meaning.kind == WaitKind::write_lock;
        }
        resources_.erase(0);
        cause_.threads = threads.size();
        cause_.waiters = sites.take();
        cause_.runtime =
            runtimes.empty() || times_.contains(kernel_wait) ? nullptr : largest_in(runtimes);
        cause_.was_never_released = wakeups == 0 && cause_.asleep_ns >= cause_.time_ns;
        cause_.sleep = sleeps.empty() ? 0 : largest_in(sleeps);
        cause_.subject = times_.contains(bottleneck) ? queues_.of(cause_.sleep).subject
                                                     : *parts.front()->subject;
        for (const auto& [sleep, time_ns] : sleeps) {
            if (std::ranges::count(cause_.queues, &queues_.of(sleep)) == 0) {
                cause_.queues.push_back(&queues_.of(sleep));
            }
        }
        std::ranges::stable_sort(cause_.queues, std::greater(), &WaitQueue::time_ns);
        if (!stacks.empty()) {
            note_library(largest_in(stacks));
        }
    }

    void note_library(StackId id) {
        const StackMeaning& meaning = scene_.meaning(id, 0);
        if (meaning.site && meaning.site != meaning.user) {
            const auto inner = std::span(scene_.stack(id)).first(*meaning.site);
            cause_.library_call = *std::ranges::find_if(std::views::reverse(inner), is_users_frame);
        }
    }

    DiagnosisKind decide_kind() {
        switch (largest_in(times_)) {
        case kernel_wait:
            return DiagnosisKind::kernel_wait;
        case spinning:
            return DiagnosisKind::spinning;
        case resource_wait:
            return DiagnosisKind::resource_wait;
        case bottleneck:
            return DiagnosisKind::bottleneck;
        case shared_line:
            return describe_line();
        default:
            return DiagnosisKind::lock_wait;
        }
    }

    DiagnosisKind describe_line() {
        std::set<WaitSubject> subjects;
        bool is_false = false;
        for (const ResourceId id : resources_) {
            const Line* line = account_.line_of(id);
            is_false = is_false || (line != nullptr && line->is_falsely_shared());
            subjects.insert(queues_.subjects().of(0, id));
            cause_.offsets.push_back(static_cast<unsigned>(scene_.resource(id).offset));
        }
        std::ranges::sort(cause_.offsets);
        if (subjects.size() != 1 || cause_.subject.kind != WaitSubject::Kind::variable) {
            cause_.offsets.clear();
        }
        subjects.erase(cause_.subject);
        if (is_false) {
            cause_.neighbours.assign(subjects.begin(), subjects.end());
            cause_.is_plural = true;
        }
        return is_false ? DiagnosisKind::false_sharing : DiagnosisKind::shared_line;
    }

    const Scene& scene_;
    const Queues& queues_;
    const Account& account_;
    Cause cause_;
    std::map<ThreadActivity, double> times_;
    std::set<ResourceId> resources_;
};

} // namespace

std::vector<Cause> find_causes(const Scene& scene, const Queues& queues, const Account& account) {
    // Whatever queues they wait in, the threads behind one bottleneck have one cause.
    using Key = std::tuple<WaitSubject, std::set<ThreadId>, unsigned>;
    std::map<const WaitSubject*, Parts> by_subject;
    std::map<Key, Parts> gathered;
    for (const Part& part : account.parts()) {
        if (part.subject == nullptr || part.activity == stuck) {
            continue;
        }
        const WaitQueue& queue = queues.of(part.sleep);
        (part.activity == bottleneck ? gathered[{WaitSubject{}, queue.awaited, queue.far_process}]
                                     : by_subject[part.subject])
            .push_back(&part);
    }
    for (auto& [subject, parts] : by_subject) {
        gathered[{*subject, {}, 0}] = std::move(parts);
    }
    std::vector<std::pair<double, const Parts*>> order;
    for (const auto& [key, parts] : gathered) {
        order.emplace_back(0, &parts);
        for (const Part* part : parts) {
            order.back().first += part->time_ns;
        }
    }
    std::ranges::stable_sort(order, std::greater(), [](const auto& entry) { return entry.first; });
    std::vector<Cause> causes;
    for (const auto& [time_ns, parts] : order) {
        causes.push_back(Gatherer(scene, queues, account)
                             .gather(*parts, causes.size() < thresholds::most_queues));
    }
    return causes;
}

} // namespace locklab
