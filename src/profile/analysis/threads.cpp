#include "profile/analysis/threads.hpp"

#include "profile/analysis/sites.hpp"
#include "profile/analysis/thresholds.hpp"

namespace locklab {
namespace {

using namespace sampled;

/// What one thread did at one stack, or for stack 0 on a CPU.
struct Stay {
    const Part* longest = nullptr;
    double time_ns = 0;
    std::uint64_t wakeups = 0;

    void add(const Part& part) {
        const auto weight = [](const Part& one) { return one.stack == 0 ? 0 : one.time_ns; };
        longest = longest == nullptr || weight(part) > weight(*longest) ? &part : longest;
        time_ns += part.time_ns;
        wakeups += part.wakeups;
    }
};

constexpr StackId on_a_cpu = ~StackId{0};

std::pair<StackId, Stay> main_stay(const Scene& scene, const ThreadTotal& thread,
                                   std::map<StackId, Stay> stays) {
    stays[on_a_cpu].time_ns = static_cast<double>(thread.cpu_ns + thread.queued_ns);
    const bool is_parked =
        thread.sleep != 0 && scene.lasted_to_the_end(thread) &&
        static_cast<double>(scene.totals().end_ns -
                            std::min(thread.waiting_since_ns, scene.totals().end_ns)) >=
            thresholds::least_stuck_ns;
    const auto last = stays.find(scene.sleep(thread.sleep).stack);
    return is_parked && last != stays.end()
               ? *last
               : *std::ranges::max_element(stays, {},
                                           [](const auto& entry) { return entry.second.time_ns; });
}

std::vector<ThreadId> least_idle(const Findings& findings) {
    constexpr std::size_t most_rows = 64;
    std::map<ThreadId, double> active_ns;
    for (const ThreadTotal& thread : findings.scene.totals().threads) {
        active_ns[thread.thread] = static_cast<double>(thread.cpu_ns + thread.queued_ns);
    }
    for (const Part& part : findings.account.parts()) {
        active_ns[part.thread] +=
            part.sleep != 0 && part.activity != ThreadActivity::idle ? part.time_ns : 0;
    }
    active_ns.erase(0);
    std::vector<ThreadId> chosen;
    for (const auto& [thread, time_ns] : active_ns) {
        chosen.push_back(thread);
    }
    std::ranges::stable_sort(chosen, std::greater(),
                             [&](ThreadId thread) { return active_ns[thread]; });
    chosen.resize(std::min(chosen.size(), most_rows));
    return chosen;
}

/// What each part of the account was judged to be, by thread and sleep or stack.
class Activities {
public:
    explicit Activities(const Findings& findings) : scene_(&findings.scene) {
        for (const Part& part : findings.account.parts()) {
            known_[{part.thread, part.sleep, part.sleep == 0 ? part.stack : 0}] = part.activity;
        }
    }

    [[nodiscard]] ThreadActivity at(ThreadId thread, std::size_t round) const {
        const ThreadState state = scene_->state(thread, round);
        if (state.sleep == 0 && state.is_queued) {
            return ThreadActivity::cpu_wait;
        }
        const auto found = known_.find(
            {thread, state.sleep, state.sleep == 0 ? scene_->stack_at(thread, round) : 0});
        return found == known_.end() ? ThreadActivity::working : found->second;
    }

private:
    const Scene* scene_;
    std::map<std::tuple<ThreadId, SleepId, StackId>, ThreadActivity> known_;
};

} // namespace

std::vector<Gathering> gather_threads(const Findings& findings) {
    const Scene& scene = findings.scene;
    std::map<ThreadId, std::map<StackId, Stay>> stays;
    for (const Part& part : findings.account.parts()) {
        stays[part.thread][part.sleep == 0 ? on_a_cpu : part.stack].add(part);
    }
    std::map<StackId, std::pair<Stack, std::string>> short_stacks;
    std::map<std::tuple<std::string, ThreadActivity, Call, ResourceKind>, Gathering> groups;
    for (const ThreadTotal& thread : scene.totals().threads) {
        if (thread.thread == 0) {
            continue;
        }
        const auto [place, stay] = main_stay(scene, thread, std::move(stays[thread.thread]));
        const Part part = stay.longest == nullptr ? Part{} : *stay.longest;
        const auto [entry, is_new] = short_stacks.try_emplace(part.stack);
        auto& [stack, words] = entry->second;
        if (is_new) {
            stack =
                shortened(scene.stack(part.stack), scene.meaning(part.stack, part.resource).site);
            for (const Frame& frame : stack) {
                words += frame.in_words();
            }
        }
        const Sleep& sleep = scene.sleep(part.sleep);
        // Threads that run are told apart by their job, as their stacks change by the moment.
        Gathering& group = groups[{place == on_a_cpu ? scene.job_of(part.stack) : words,
                                   part.activity, sleep.call, scene.resource(sleep.resource).kind}];
        if (group.threads.empty()) {
            group = {.sleep = part.sleep, .activity = part.activity, .stack = stack};
        }
        group.threads.push_back(thread.thread);
        group.time_ns += stay.time_ns;
        group.wakeups += stay.wakeups;
    }
    std::vector<Gathering> all;
    for (auto& [key, group] : groups) {
        all.push_back(std::move(group));
    }
    std::ranges::stable_sort(all, std::greater(), [](const Gathering& group) {
        return std::pair(group.threads.size(), group.time_ns);
    });
    return all;
}

std::vector<ActivityTime> time_by_activity(const Account& account) {
    std::vector<ActivityTime> times;
    double total_ns = 0;
    for (std::size_t index = 0; index < names_of(ThreadActivity{}).size(); ++index) {
        const auto activity = static_cast<ThreadActivity>(index);
        if (const double time_ns = account.time_in(activity); time_ns >= 1) {
            times.push_back({.activity = activity, .time_ns = time_ns});
            total_ns += time_ns;
        }
    }
    for (ActivityTime& time : times) {
        std::uint64_t count = 0;
        for (const Part& part : account.parts()) {
            count += part.activity == time.activity ? part.count : 0;
        }
        time.share = time.time_ns / total_ns;
        // With no samples it is the scheduler's own figure.
        time.share_error = count == 0 ? 0 : sampling_error(time.share, count);
    }
    return times;
}

std::map<ThreadId, std::vector<TimelineStretch>> timeline_of(const Findings& findings) {
    constexpr std::size_t most_instants = 256;
    constexpr double shortest_step_ns = 10e6;
    const Scene& scene = findings.scene;
    const std::vector<Round>& rounds = scene.evidence().rounds;
    const double step_ns = std::max(shortest_step_ns, scene.wall_ns() / most_instants);
    const Activities activities(findings);
    std::map<ThreadId, std::vector<TimelineStretch>> rows;
    for (const ThreadId thread : rounds.empty() ? std::vector<ThreadId>{} : least_idle(findings)) {
        std::vector<TimelineStretch>& row = rows[thread];
        bool is_joined = false;
        for (std::size_t instant = 0; static_cast<double>(instant) * step_ns < scene.wall_ns();
             ++instant) {
            const double start_ns = static_cast<double>(instant) * step_ns;
            const auto at_ns =
                scene.totals().begin_ns + static_cast<std::uint64_t>(start_ns + (step_ns / 2));
            const auto after = std::ranges::upper_bound(rounds, at_ns, {}, &Round::at_ns);
            const auto round =
                static_cast<std::size_t>(std::max<std::ptrdiff_t>(after - rounds.begin() - 1, 0));
            const ThreadState state = scene.state(thread, round);
            TimelineStretch next{.start_ns = start_ns,
                                 .length_ns = std::min(step_ns, scene.wall_ns() - start_ns),
                                 .activity = activities.at(thread, round)};
            next.sleep = is_lost(next.activity) ? findings.queues.of(state.sleep).main_sleep : 0;
            if (state.is_alive && is_joined && row.back().activity == next.activity &&
                row.back().sleep == next.sleep) {
                row.back().length_ns += next.length_ns;
            } else if (state.is_alive) {
                row.push_back(next);
            }
            is_joined = state.is_alive;
        }
    }
    return rows;
}

} // namespace locklab
