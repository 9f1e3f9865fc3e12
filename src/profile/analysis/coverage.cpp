#include "profile/analysis/coverage.hpp"

#include "profile/analysis/thresholds.hpp"

namespace locklab {
namespace {

using namespace sampled;
using enum ThreadActivity;

/// Contention takes two threads, and one alone is usually a main thread that waits for the others.
std::vector<const Runtime*> runtimes_that_hide(const Findings& findings) {
    std::map<const Runtime*, std::pair<double, std::set<ThreadId>>> hidden;
    for (const Part& part : findings.account.parts()) {
        const Runtime* runtime = findings.scene.meaning(part.stack, part.resource).runtime;
        if (runtime != nullptr && !runtime->hides.empty() && part.activity == idle) {
            hidden[runtime].first += part.time_ns;
            hidden[runtime].second.insert(part.thread);
        }
    }
    std::vector<const Runtime*> runtimes;
    for (const auto& [runtime, waiting] : hidden) {
        if (waiting.second.size() >= 2 &&
            waiting.first >= thresholds::least_waiting * findings.scene.wall_ns()) {
            runtimes.push_back(runtime);
        }
    }
    return runtimes;
}

const WaitQueue* longest_with(const Queues& queues, ThreadActivity activity) {
    const auto found = std::ranges::find(queues.all(), activity, &WaitQueue::activity);
    return found == queues.all().end() ? nullptr : &*found;
}

Clearance clearance_of(const Findings& findings, const Coverage& coverage, double active_ns) {
    const Scene& scene = findings.scene;
    // What costs less than this could not have been a diagnosis, whatever its share.
    const auto is_notable = [&](double share, double floor) {
        return share >= thresholds::notable_loss && share * active_ns >= floor * scene.wall_ns();
    };
    const bool has_futex_sleeps =
        std::ranges::any_of(findings.queues.all(), [&](const WaitQueue& queue) {
            const bool is_bare = scene.meaning_of_sleep(queue.main_sleep).kind == WaitKind::unknown;
            return queue.nature == Nature::lock || (queue.nature == Nature::signal && is_bare);
        });
    const std::array<std::pair<bool, Clearance>, 8> reasons{{
        {!coverage.is_whole(), Clearance::incomplete},
        {scene.totals().looks < thresholds::least_looks ||
             scene.wall_ns() < thresholds::least_watch_ns,
         Clearance::too_short},
        {std::ranges::count(scene.evidence().gaps, Gap::Of::short_threads, &Gap::of) != 0,
         Clearance::short_threads},
        {findings.stillness.awaits_a_timer, Clearance::awaits_a_timer},
        {active_ns < thresholds::least_share * scene.wall_ns(), Clearance::idle},
        {is_notable(coverage.lost_share, thresholds::least_share), Clearance::spread},
        {is_notable(coverage.in_kernel_share, thresholds::notable_cpu) && has_futex_sleeps,
         Clearance::kernel_unexplained},
        {is_notable(coverage.could_hide, thresholds::notable_cpu), Clearance::few_samples},
    }};
    const auto* first = std::ranges::find(reasons, true, &std::pair<bool, Clearance>::first);
    return first == reasons.end() ? Clearance::clear : first->second;
}

} // namespace

double recorded_waiting_ns(const Profile& recorded) {
    double time_ns = 0;
    for (const ProfiledLock& lock : recorded.locks) {
        time_ns += lock.type == "semaphore" ? 0 : lock.wait_total_ns;
    }
    return time_ns;
}

Coverage judge_coverage(const Findings& findings) {
    const Scene& scene = findings.scene;
    const Account& account = findings.account;
    const Profile& recorded = scene.evidence().recorded;
    Coverage coverage;
    for (const Gap& gap : scene.evidence().gaps) {
        // The recorder sees every thread's pthread locks, however short its life.
        const bool is_covered =
            gap.of == Gap::Of::short_threads && recorded.run.was_recorded.value_or(false);
        if (!is_covered && gap.of != Gap::Of::changed_file && gap.of != Gap::Of::holders &&
            std::ranges::count(coverage.gaps, gap.of) == 0) {
            coverage.gaps.push_back(gap.of);
        }
    }
    coverage.hiding = runtimes_that_hide(findings);
    double sampled_ns = 0;
    std::uint64_t samples = 0;
    for (const Part& part : account.parts()) {
        sampled_ns += is_lost(part.activity) ? part.time_ns - part.woken_ns : 0;
        samples += part.sleep == 0 ? part.count : 0;
    }
    // The recorder also has the waits that fell between the looks.
    const double lost_ns = std::max(sampled_ns, recorded_waiting_ns(recorded));
    const double active_ns =
        account.time_in(working) + account.time_in(cpu_wait) + account.time_in(io) + lost_ns;
    const double at_work = ratio(account.time_in(working), active_ns);
    coverage.unexplained_ns = account.time_in(unknown);
    coverage.unexplained = longest_with(findings.queues, unknown);
    coverage.is_much_unexplained =
        coverage.unexplained_ns >
        thresholds::notable_unexplained * std::max(active_ns, scene.wall_ns());
    coverage.load = active_ns / scene.wall_ns();
    coverage.lost_share = ratio(lost_ns, active_ns);
    // What none of n samples shows is under 3/n of the whole, with 95% confidence.
    coverage.could_hide = at_work * 3 / std::max(static_cast<double>(samples), 3.0);
    coverage.in_kernel_share = at_work * account.unexplained_kernel_share();
    coverage.io_share = ratio(account.time_in(io), active_ns);
    coverage.most_io = longest_with(findings.queues, io);
    coverage.cpu_wait_share =
        active_ns > scene.wall_ns() / 4 ? ratio(account.time_in(cpu_wait), active_ns) : 0;
    if (const double between_ns = ratio(scene.wall_ns(), scene.totals().rounds);
        between_ns > static_cast<double>(scene.evidence().stall_ns)) {
        coverage.between_looks_ns = between_ns;
    }
    coverage.clearance = clearance_of(findings, coverage, active_ns);
    return coverage;
}

} // namespace locklab
