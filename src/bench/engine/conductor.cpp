#include "bench/engine/conductor.hpp"

#include "base/text/format.hpp"
#include "bench/engine/worker.hpp"

#include <algorithm>
#include <deque>
#include <thread>

#include <sys/prctl.h>
#include <sys/resource.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;

void allow_many_descriptors() {
    rlimit limit{};
    if (::getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        ::setrlimit(RLIMIT_NOFILE, &limit);
    }
}

/// So that this thread's timers fire on time, even when it shares a CPU with a spinning worker.
/// Since Linux 6.12, a short time slice lets it preempt at once and not at the next tick. It needs
/// no privilege, and older kernels ignore it.
void ask_for_prompt_wakeups() {
    ::prctl(PR_SET_TIMERSLACK, 1);
    struct {
        std::uint32_t size;
        std::uint32_t policy;
        std::uint64_t flags;
        std::int32_t nice;
        std::uint32_t priority;
        std::uint64_t runtime;
        std::uint64_t deadline;
        std::uint64_t period;
    } attributes{};
    if (::syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) == 0 &&
        attributes.policy == SCHED_OTHER) {
        attributes.runtime = std::chrono::nanoseconds(100us).count();
        ::syscall(SYS_sched_setattr, 0, &attributes, 0);
    }
}

/// Gives the workers a moment to notice a new phase, and prompts those stuck inside the lock.
void prompt_stragglers(std::deque<Worker>& workers, Phase phase) {
    // Time for a long queue to pass round once: every signal costs the lock's waiters something.
    std::this_thread::sleep_for(
        std::min<std::chrono::nanoseconds>(100us + (3us * workers.size()), 2ms));
    for (Worker& worker : workers) {
        worker.prompt_unless_in(phase);
    }
}

/// Returns the window's measured length.
Nanoseconds run_window(Stage& stage, std::deque<Worker>& workers) {
    const Group& group = *stage.request.group;
    stage.awake.wait();
    stage.board.note_progress(group.warm_up() + group.duration + allowance_for_setup);
    std::this_thread::sleep_for(group.warm_up());

    const Clock::time_point opened = Clock::now();
    stage.window.phase.store(Phase::measuring, std::memory_order_release);
    prompt_stragglers(workers, Phase::measuring);
    std::this_thread::sleep_until(
        opened + std::chrono::ceil<Clock::duration>(group.window_for(stage.request.kind)));
    stage.window.closed = Clock::now();
    stage.window.phase.store(Phase::stopped, std::memory_order_release);

    stage.board.note_progress();
    prompt_stragglers(workers, Phase::stopped);
    stage.finished.wait();
    return stage.window.closed - opened;
}

/// A sum is only as good as its worst part. A thread that never ran in the window adds nothing.
std::vector<Count> total_counts(const std::deque<Worker>& workers, std::size_t events) {
    std::vector<Count> totals(events, Count{.coverage = 1});
    for (const Worker& worker : workers) {
        for (std::size_t event = 0; event < worker.counts().size(); ++event) {
            const Count& count = worker.counts()[event];
            totals[event].value += count.value;
            totals[event].coverage = std::min(totals[event].coverage, count.coverage);
            totals[event].error = std::max(totals[event].error, count.error);
        }
    }
    return totals;
}

/// Returns the number of lost updates, which only `none` may have.
std::uint64_t check_work(const Stage& stage, const std::deque<Worker>& workers,
                         const Watch& watch) {
    std::uint64_t operations = 0;
    for (const Worker& worker : workers) {
        operations += worker.all_operations();
    }
    const Audit audit = stage.workload.audit(operations);
    if (stage.request.subject->lock->role == LockRole::unprotected) {
        return audit.lost_updates;
    }
    if (!audit.problem.empty()) {
        stage.board.fail(TrialFailure::Kind::violation, audit.problem);
    }
    if (watch.overlaps() != 0) {
        stage.board.fail(TrialFailure::Kind::violation,
                         "two threads were inside the lock at once, " +
                             count_of(watch.overlaps(), "time"));
    }
    return 0;
}

SampleCounts total_samples(const std::deque<Worker>& workers, const Setup& setup) {
    const auto use_of = [&](std::uintptr_t address) {
        const MemoryUse use = setup.use_of(address);
        const auto owns_it = [address](const Worker& worker) {
            return worker.owns_node_at(address);
        };
        return use == MemoryUse::other && std::ranges::any_of(workers, owns_it)
                   ? MemoryUse::queue_nodes
                   : use;
    };
    SampleCounts total;
    for (const Worker& worker : workers) {
        if (worker.sampler() != nullptr) {
            worker.sampler()->add_to(total, use_of);
        }
    }
    return total;
}

[[noreturn]] void conduct(const TrialRequest& request, const TrialBoard& board) {
    const Layout& layout = request.group->layout;
    const std::vector<unsigned> nodes =
        request.can_place_memory ? layout.memory_nodes : std::vector<unsigned>{};
    Random random(request.seed);
    board.note_progress(allowance_for_setup);
    allow_many_descriptors();

    const LockEntry& lock = *request.subject->lock;
    const LockType lock_type = lock.load_type ? lock.load_type() : lock.type;
    // Built from the first thread's CPU, so that pages without a policy are local to it.
    request.host->confine_this_thread(layout.cpus_open_to(0));
    Setup setup({.parameters = &request.group->parameters,
                 .lock_type = &lock_type,
                 .threads = layout.threads,
                 .memory_nodes = nodes,
                 .room_for_watcher = request.kind == TrialKind::watched,
                 .seed = random.next()});
    const std::unique_ptr<Workload> workload = request.subject->program->make(setup);
    // From here on, the scheduler can wake this thread on a CPU that has no worker.
    request.host->confine_this_thread(sorted_ids(*layout.order));

    Stage stage{.request = request,
                .board = board,
                .lock_type = lock_type,
                .setup = setup,
                .workload = *workload};
    std::deque<Worker> workers;
    // Workers refer to everything above, so nothing may unwind from here on.
    fail_trial_on_error(board, [&] {
        for (unsigned index = 0; index < layout.threads; ++index) {
            workers.emplace_back(stage, index, random.next());
        }
        ask_for_prompt_wakeups();
        stage.all_started.arrive();
        Trial trial;
        trial.window = run_window(stage, workers);
        board.note_progress(allowance_for_setup);

        Watch watch;
        for (const Worker& worker : workers) {
            trial.threads.push_back(worker.record());
            if (worker.watcher() != nullptr) {
                watch.merge(worker.watcher()->watch());
            }
        }
        trial.lost_updates = check_work(stage, workers, watch);
        trial.counts = total_counts(workers, request.events.size());
        trial.observation = watch.observation();
        trial.samples = total_samples(workers, setup);
        trial.memory_nodes = setup.verified_nodes();
        board.post(trial);
    });
    ::_exit(0);
}

} // namespace

void conduct_trial(const TrialRequest& request, const TrialBoard& board) {
    fail_trial_on_error(board, [&] { conduct(request, board); });
    ::_exit(0);
}

} // namespace locklab
