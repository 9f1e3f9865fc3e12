#include "profile/analysis/findings.hpp"

#include "profile/analysis/coverage.hpp"
#include "profile/analysis/graph.hpp"
#include "profile/analysis/recorded_locks.hpp"
#include "profile/analysis/thresholds.hpp"

namespace locklab {
namespace {

using namespace sampled;

Queues followed_queues(const Scene& scene) {
    Queues queues(scene);
    follow_waits(scene, queues);
    return queues;
}

std::set<ThreadId> threads_in(const Stillness& stillness) {
    std::set<ThreadId> threads;
    for (const StuckTask& task : stillness.stuck) {
        threads.insert(task.thread);
    }
    return threads;
}

bool is_worth_a_diagnosis(const Cause& cause, double active_ns, double wall_ns) {
    using enum DiagnosisKind;
    // A model decides no diagnosis.
    const double time_ns = cause.time_ns - cause.woken_ns;
    const double share = time_ns / active_ns;
    const bool is_sure = cause.samples == 0 || (cause.samples >= thresholds::least_samples &&
                                                share - sampling_error(share, cause.samples) >=
                                                    thresholds::least_share / 2);
    const bool is_pool = cause.kind == resource_wait;
    const double least = cause.kind == shared_line || cause.kind == false_sharing
                             ? thresholds::least_share_on_a_line
                         : is_pool ? thresholds::least_share_for_a_pool
                                   : thresholds::least_share;
    return is_sure && share >= least &&
           time_ns >=
               std::max(thresholds::least_time_ns,
                        (is_pool ? thresholds::least_waiting : thresholds::least_share) * wall_ns);
}

/// Waits that never end are a hang's, and no contention.
class Hung {
public:
    Hung(const Findings& findings, const std::vector<Deadlock>& deadlocks)
        : scene_(&findings.scene) {
        for (const Deadlock& deadlock : deadlocks) {
            for (const StuckThread& thread : deadlock.threads) {
                ids_.insert(thread.thread);
                add_frames(thread.place.stack);
            }
        }
        for (const StuckTask& task : findings.stillness.stuck) {
            ids_.insert(scene_->thread(task.thread).id);
            add_frames(scene_->stack(scene_->sleep(scene_->total(task.thread).sleep).stack));
        }
    }

    [[nodiscard]] bool explains(const Cause& cause) const {
        if (cause.queues.empty()) {
            const bool has_failed =
                cause.recorded &&
                scene_->evidence().recorded.locks[*cause.recorded].failed_waits > 0;
            return has_failed && !cause.waiters.empty() &&
                   frames_.contains(cause.waiters.front().place.site);
        }
        const WaitQueue& queue = *cause.queues.front();
        return std::ranges::any_of(queue.sleepers, [&](ThreadId thread) {
            return ids_.contains(scene_->thread(thread).id) &&
                   queue.resources.contains(scene_->sleep(scene_->total(thread).sleep).resource);
        });
    }

private:
    void add_frames(const Stack& stack) {
        for (const Frame& frame : stack) {
            frames_.insert(frame.in_words());
        }
    }

    const Scene* scene_;
    std::set<unsigned> ids_;
    std::set<std::string> frames_;
};

Cause as_stall(Cause cause, const Stall& stall) {
    cause.kind = DiagnosisKind::stall;
    cause.waiters = stall.waiters.empty() ? cause.waiters : stall.waiters;
    cause.holders = stall.holders;
    return cause;
}

/// A stall is a diagnosis of its own unless it is only the longest wait of another's.
std::vector<Cause> choose_causes(std::vector<Cause> causes, const Findings& findings,
                                 const Hung& hung) {
    std::vector<Cause> chosen;
    std::vector<Cause> stalls;
    for (Cause& cause : causes) {
        if (hung.explains(cause)) {
            continue;
        }
        const bool is_large =
            is_worth_a_diagnosis(cause, findings.active_ns, findings.scene.wall_ns()) &&
            !(cause.is_rare && cause.stall);
        if (cause.stall) {
            const std::vector<CallSite>& theirs = cause.stall->holders.sites;
            const bool has_own_holder =
                cause.stall->holders.are_sure && !theirs.empty() && !cause.holders.sites.empty() &&
                2 * theirs.front().time_ns >= cause.stall->longest_ns &&
                std::ranges::none_of(theirs.front().place.stack, [&](const Frame& frame) {
                    return frame.function == cause.holders.sites.front().place.function;
                });
            if (!is_large || has_own_holder) {
                stalls.push_back(as_stall(cause, *cause.stall));
                cause.stall.reset();
            }
        }
        if (is_large) {
            chosen.push_back(std::move(cause));
        }
    }
    std::ranges::stable_sort(stalls, std::greater(), [](const Cause& cause) {
        return cause.stall.value_or(Stall{}).longest_ns;
    });
    constexpr std::size_t most_stalls = 10;
    stalls.resize(std::min(stalls.size(), most_stalls));
    std::ranges::move(stalls, std::back_inserter(chosen));
    return chosen;
}

/// How long its busiest single instance was held. Nothing if readers share it.
std::optional<double> busiest_hold_of(const ProfiledLock& lock) {
    if (lock.shared_acquisitions != 0) {
        return std::nullopt;
    }
    return lock.instances == 1 ? lock.hold_total_ns : lock.busiest.value_or(LockInstance{}).hold_ns;
}

std::optional<SerialPart> serial_part_of(const Findings& findings) {
    const Profile& recorded = findings.scene.evidence().recorded;
    std::optional<SerialPart> serial;
    bool is_all_seen = findings.coverage.is_whole() && recorded.run.dropped.empty() &&
                       recorded.run.unrecorded.empty();
    double held_ns = 0;
    for (const Cause& cause : findings.causes) {
        const std::optional<double> hold_ns =
            cause.recorded ? busiest_hold_of(recorded.locks[*cause.recorded]) : std::nullopt;
        is_all_seen = is_all_seen && (hold_ns || cause.kind == DiagnosisKind::stall);
        if (cause.recorded && hold_ns.value_or(0) > held_ns && cause.kind != DiagnosisKind::stall) {
            held_ns = hold_ns.value_or(0);
            serial = {.lock = *cause.recorded,
                      .share = std::min(1.0, ratio(held_ns, recorded.run.wall_ns))};
        }
    }
    if (serial) {
        // A hold lasts for as long as its thread is preempted, which more cores would end.
        double queued_ns = 0;
        for (const ThreadTotal& thread : findings.scene.totals().threads) {
            queued_ns += static_cast<double>(thread.queued_ns);
        }
        serial->is_a_bound = is_all_seen && queued_ns <= thresholds::stretching_share * held_ns &&
                             serial->share >= thresholds::least_serial_share;
    }
    return serial;
}

ProfileVerdict verdict_of(const Findings& findings, bool has_deadlock) {
    if (has_deadlock || !findings.stillness.stuck.empty()) {
        return has_deadlock ? ProfileVerdict::deadlocked : ProfileVerdict::stuck;
    }
    const Clearance clearance = findings.coverage.clearance;
    if (!findings.causes.empty() || clearance == Clearance::spread) {
        return ProfileVerdict::contended;
    }
    if (clearance == Clearance::clear || clearance == Clearance::idle) {
        return clearance == Clearance::clear ? ProfileVerdict::clear : ProfileVerdict::idle;
    }
    return ProfileVerdict::unknown;
}

} // namespace

Findings::Findings(const Evidence& evidence, const std::vector<Deadlock>& deadlocks)
    : scene(evidence), queues(followed_queues(scene)),
      stillness(deadlocks.empty() ? find_stuck(scene, queues) : Stillness{}),
      account(scene, queues, threads_in(stillness)) {
    std::vector<Cause> all = find_causes(scene, queues, account);
    add_recorded(evidence, all);
    const Hung hung(*this, deadlocks);
    // Waits that the looks missed were active time too.
    double lost_ns = account.time_in(ThreadActivity::working);
    for (const Cause& cause : all) {
        lost_ns += hung.explains(cause) ? 0 : cause.time_ns;
    }
    active_ns = std::max({account.active_ns(), lost_ns, 1.0});
    causes = choose_causes(std::move(all), *this, hung);
    coverage = judge_coverage(*this);
    serial = serial_part_of(*this);
    verdict = verdict_of(*this, !deadlocks.empty());
}

} // namespace locklab
