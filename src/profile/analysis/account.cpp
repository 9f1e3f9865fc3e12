#include "profile/analysis/account.hpp"

#include "profile/analysis/thresholds.hpp"
#include "profile/analysis/wake_delay.hpp"

#include <cmath>

namespace locklab {
namespace {

using namespace sampled;
using enum ThreadActivity;

bool is_call(const SampleTotal& total) {
    return total.action == Action::system_call || total.action == Action::wake;
}

double queued_ns_of(const ThreadTotal& thread) {
    const bool was_brief =
        thread.thread == 0 ||
        (thread.has_ended() && static_cast<double>(thread.watched_ns) < thresholds::short_life_ns);
    return was_brief ? 0 : static_cast<double>(thread.queued_ns);
}

} // namespace

bool Line::is_contended() const {
    const std::uint64_t crossings = after_same_word + after_other_word;
    return crossings >= thresholds::least_crossings &&
           ratio(crossings, samples) >= thresholds::least_crossing_share;
}

bool Line::is_falsely_shared() const {
    return is_contended() && after_other_word > thresholds::false_sharing_ratio * after_same_word;
}

bool is_lost(ThreadActivity activity) {
    return activity != working && activity != cpu_wait && activity != io && activity != idle &&
           activity != unknown;
}

Account::Account(const Scene& scene, const Queues& queues, const std::set<ThreadId>& stuck_threads)
    : scene_(&scene), queues_(&queues) {
    for (const WaitQueue& queue : queues.all()) {
        if (queue.activity == lock_wait) {
            locks_.insert(queue.resources.begin(), queue.resources.end());
        }
    }
    add_sleeps(stuck_threads);
    add_delays_after_waking();
    find_lines();
    add_running();
    find_subjects();
    fold_atomics_into_waits();
}

void Account::add_sleeps(const std::set<ThreadId>& stuck_threads) {
    std::map<ThreadId, double> scales;
    for (const SleepTotal& total : scene_->totals().sleeps) {
        scales[total.thread] += static_cast<double>(total.time_ns);
    }
    for (const ThreadTotal& thread : scene_->totals().threads) {
        const double rest = std::max(0.0, static_cast<double>(thread.watched_ns) -
                                              static_cast<double>(thread.cpu_ns) -
                                              static_cast<double>(thread.queued_ns));
        double& seen = scales[thread.thread];
        const bool sleeps_briefly =
            seen > 0 && ratio(thread.watched_ns, thread.turns) < thresholds::brief_turn_ns &&
            thread.turns > 0;
        const double asleep =
            sleeps_briefly ? rest : std::min(rest, thresholds::most_sleep_per_seen * seen);
        seen = ratio(asleep, seen);
        cpu_wait_ns_ += queued_ns_of(thread);
        // A wait for a CPU is booked only when it ends, and a brief thread's last one never is.
        unseen_ns_ += queued_ns_of(thread) > 0 || !thread.has_ended() ? rest - asleep : 0;
    }
    for (const SleepTotal& total : scene_->totals().sleeps) {
        const Sleep& sleep = scene_->sleep(total.sleep);
        const WaitQueue& queue = queues_->of(total.sleep);
        const bool is_stuck = stuck_threads.contains(total.thread) &&
                              sleep.stack == scene_->sleep(scene_->total(total.thread).sleep).stack;
        // Workers that are never called on wait for nobody.
        const bool is_spare = queue.activity == bottleneck && !queue.woken.contains(total.thread) &&
                              queue.woken.size() < queue.sleepers.size() / 2;
        parts_.push_back({.activity = is_stuck ? stuck : (is_spare ? idle : queue.activity),
                          .time_ns = static_cast<double>(total.time_ns) * scales[total.thread],
                          .count = total.looks,
                          .wakeups = total.wakeups,
                          .thread = total.thread,
                          .stack = sleep.stack,
                          .resource = sleep.resource,
                          .sleep = total.sleep});
    }
}

void Account::add_delays_after_waking() {
    const std::map<ThreadId, double> shares = shares_after_waking(scene_->evidence());
    std::map<ThreadId, std::uint64_t> wakeups;
    for (const Part& part : parts_) {
        wakeups[part.thread] += part.wakeups;
    }
    for (Part& part : parts_) {
        if (!shares.empty() && (part.activity == lock_wait || part.activity == resource_wait)) {
            part.woken_ns = queued_ns_of(scene_->total(part.thread)) *
                            shares.at(shares.contains(part.thread) ? part.thread : 0) *
                            ratio(part.wakeups, wakeups[part.thread]);
            part.time_ns += part.woken_ns;
            cpu_wait_ns_ = std::max(0.0, cpu_wait_ns_ - part.woken_ns);
        }
    }
}

const Line* Account::line_of(ResourceId word) const {
    const Resource& resource = scene_->resource(word);
    const auto found =
        lines_.find({resource.space, resource.address / scene_->evidence().line_size});
    return word == 0 || found == lines_.end() ? nullptr : &found->second;
}

void Account::find_lines() {
    for (const SampleTotal& total : scene_->totals().samples) {
        if (total.resource == 0) {
            continue;
        }
        const bool is_atomic =
            total.action == Action::atomic || total.action == Action::atomic_in_spin;
        if (is_atomic || total.after_same_word + total.after_other_word > 0) {
            const Resource& word = scene_->resource(total.resource);
            Line& line = lines_[{word.space, word.address / scene_->evidence().line_size}];
            line.samples +=
                is_atomic ? total.count : total.after_same_word + total.after_other_word;
            line.after_same_word += total.after_same_word;
            line.after_other_word += total.after_other_word;
            line.words.insert(total.resource);
        }
    }
}

ThreadActivity Account::activity_of(const SampleTotal& total) const {
    if (total.action == Action::work || total.action == Action::spin) {
        return total.action == Action::work ? working : spinning;
    }
    if (is_call(total)) {
        const StackMeaning& meaning = scene_->meaning(total.stack, total.resource);
        if (meaning.primitive == WaitKind::yield) {
            return spinning;
        }
        // On AArch64 a call that has returned has lost its address, and only its frames tell.
        const bool is_for_a_lock =
            total.resource == 0 ? is_locking(meaning.primitive)
                                : locks_.contains(total.resource) || is_locking(meaning.kind);
        return is_for_a_lock ? lock_wait : working;
    }
    const Line* line = line_of(total.resource);
    if (line == nullptr || !line->is_contended()) {
        return working;
    }
    return total.action == Action::atomic_in_spin && !line->is_falsely_shared() ? spinning
                                                                                : shared_line;
}

void Account::add_running() {
    const Totals& totals = scene_->totals();
    double sampled_ns = 0;
    double in_calls_ns = 0;
    std::uint64_t call_samples = 0;
    for (const SampleTotal& total : totals.samples) {
        sampled_ns += static_cast<double>(total.weight_ns);
        in_calls_ns += is_call(total) ? static_cast<double>(total.weight_ns) : 0;
        call_samples += is_call(total) ? total.count : 0;
    }
    for (const ThreadTotal& thread : totals.threads) {
        unsampled_ns_ += static_cast<double>(thread.cpu_ns);
    }
    // Without samples of the kernel, the clock's missing ticks fell there.
    const double missing_ns =
        scene_->evidence().has_kernel_samples
            ? 0
            : std::max(0.0, static_cast<double>(totals.probed_ns) - sampled_ns);
    const bool shows_calls = call_samples >= thresholds::least_call_samples;
    const double scale = ratio(unsampled_ns_, sampled_ns + missing_ns);
    const double call_scale = shows_calls ? 1 + ratio(missing_ns, in_calls_ns) : 1;
    unexplained_kernel_share_ = shows_calls ? 0 : ratio(missing_ns, sampled_ns + missing_ns);
    for (const SampleTotal& total : totals.samples) {
        const double time_ns =
            static_cast<double>(total.weight_ns) * scale * (is_call(total) ? call_scale : 1);
        unsampled_ns_ = std::max(0.0, unsampled_ns_ - time_ns);
        parts_.push_back({.activity = activity_of(total),
                          .time_ns = time_ns,
                          .count = total.count,
                          .thread = total.thread,
                          .stack = total.stack,
                          .resource = total.resource});
    }
}

void Account::find_subjects() {
    // A spin whose address was not found belongs with its function's other samples.
    std::map<std::string, const WaitSubject*> by_function;
    for (const bool has_resource : {true, false}) {
        for (Part& part : parts_) {
            if (!is_lost(part.activity) || (part.resource != 0) != has_resource) {
                continue;
            }
            const std::string& function = scene_->waiting_function(part.stack, part.resource);
            const Line* line = line_of(part.resource);
            // The words of a falsely shared line are one trouble.
            const bool goes_by_line =
                part.sleep == 0 && line != nullptr && line->is_falsely_shared();
            WaitSubject subject = part.sleep != 0 ? queues_->of(part.sleep).subject
                                  : goes_by_line
                                      ? queues_->subjects().of(0, *line->words.begin())
                                      : queues_->subjects().of(part.stack, part.resource);
            if (!has_resource && part.sleep == 0 && subject.kind == WaitSubject::Kind::place &&
                by_function.contains(function)) {
                part.subject = by_function[function];
                continue;
            }
            part.subject = &*subjects_.insert(std::move(subject)).first;
            by_function.try_emplace(function, part.subject);
        }
    }
}

/// The atomic instructions of a lock that threads also sleep or spin on are part of that waiting.
void Account::fold_atomics_into_waits() {
    std::map<const WaitSubject*, std::map<ThreadActivity, double>> times;
    for (const Part& part : parts_) {
        times[part.subject][part.activity] += part.time_ns;
    }
    for (Part& part : parts_) {
        auto& time = times[part.subject];
        if (part.activity == shared_line &&
            time[lock_wait] + time[spinning] >=
                thresholds::waiting_beside_atomics * time[shared_line]) {
            part.activity = time[spinning] > time[lock_wait] ? spinning : lock_wait;
        }
    }
}

double Account::time_in(ThreadActivity activity) const {
    double time = activity == working ? unsampled_ns_ : 0;
    time += activity == cpu_wait ? cpu_wait_ns_ : 0;
    time += activity == unknown ? unseen_ns_ : 0;
    for (const Part& part : parts_) {
        time += part.activity == activity ? part.time_ns : 0;
    }
    return time;
}

double Account::active_ns() const {
    double time = unsampled_ns_ + cpu_wait_ns_ + unseen_ns_;
    for (const Part& part : parts_) {
        time += part.activity == idle || part.activity == unknown ? 0 : part.time_ns;
    }
    return time;
}

double sampling_error(double share, std::uint64_t count) {
    constexpr double standard_errors = 1.96;
    const auto samples = static_cast<double>(std::max<std::uint64_t>(count, 1));
    // Never nothing, even where every sample agrees.
    return std::min(1.0, standard_errors * share *
                             std::sqrt(std::max(1 - share, 1 / samples) / samples));
}

} // namespace locklab
