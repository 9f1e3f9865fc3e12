#include "bench/engine/conductor.hpp"

#include "base/text/format.hpp"
#include "bench/engine/tally.hpp"

#include <algorithm>
#include <deque>

#include <fcntl.h>
#include <sys/resource.h>

namespace locklab {
namespace {

/// Grows the descriptor table too. Once there are threads, each doubling of it waits for RCU.
void make_room_for_descriptors(std::size_t count) {
    rlimit limit{};
    if (::getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        ::setrlimit(RLIMIT_NOFILE, &limit);
        const auto highest = static_cast<int>(std::min<rlim_t>(count + 32, limit.rlim_max - 1));
        const Descriptor placeholder(::fcntl(STDERR_FILENO, F_DUPFD, highest));
    }
}

/// By the number of each CPU: its group, counted from 0 in the layout's order.
std::vector<unsigned> number_groups(const Layout& layout, std::optional<unsigned> Cpu::* member) {
    std::vector<unsigned> numbers(sorted_ids(*layout.order).back() + 1);
    unsigned number = 0;
    for (const std::vector<Cpu>& group : group_cpus(*layout.order, member)) {
        for (const Cpu& cpu : group) {
            numbers[cpu.id] = number;
        }
        ++number;
    }
    return numbers;
}

void group_cohorts_by_cache(const Layout& layout) {
    static const std::vector<unsigned> cache_of_cpu = number_groups(layout, &Cpu::cache);
    NativePlatform::cohort_of_cpu = [](int cpu) noexcept {
        const auto index = static_cast<std::size_t>(cpu);
        return index < cache_of_cpu.size() ? cache_of_cpu[index] : 0;
    };
}

/// Returns the number of lost updates, which only `none` may have.
std::uint64_t check_work(const Stage& stage, const std::deque<Worker>& workers) {
    std::uint64_t operations = 0;
    std::uint64_t overlaps = 0;
    for (const Worker& worker : workers) {
        operations += worker.all_operations();
        overlaps += worker.watcher() != nullptr ? worker.watcher()->overlaps() : 0;
    }
    const Audit audit = stage.workload.audit(operations);
    if (stage.request.subject->lock->role == LockRole::unprotected) {
        return audit.lost_updates;
    }
    if (!audit.problem.empty()) {
        stage.board.fail(TrialFailure::Kind::violation, audit.problem);
    }
    if (overlaps != 0) {
        stage.board.fail(TrialFailure::Kind::violation,
                         "two threads were inside the lock at once, " + count_of(overlaps, "time"));
    }
    return 0;
}

[[noreturn]] void conduct(const TrialRequest& request, const TrialBoard& board) {
    const Layout& layout = request.group->layout;
    const std::vector<unsigned> nodes =
        request.can_place_memory ? layout.memory_nodes : std::vector<unsigned>{};
    Random random(request.seed);
    board.note_step("setting up the work and its locks", allowance_for_setup);
    // Each thread's events, on up to two kinds of core, and its account.
    make_room_for_descriptors(layout.threads * ((2 * request.events.size()) + 2));
    if (layout.cohorts == Cohorts::l3) {
        group_cohorts_by_cache(layout);
    }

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
                .workload = *workload,
                .node_of_cpu = number_groups(layout, &Cpu::node)};
    std::deque<Worker> workers;
    // Workers refer to everything above, so nothing may unwind from here on.
    fail_trial_on_error(board, [&] {
        for (unsigned index = 0; index < layout.threads; ++index) {
            workers.emplace_back(stage, index, random.next());
        }
        stage.all_started.arrive();
        // This thread sleeps through the window.
        stage.finished.wait();
        board.note_step("the audit", allowance_for_setup);

        const std::uint64_t lost_updates = check_work(stage, workers);
        Trial trial = tally(stage, workers);
        trial.lost_updates = lost_updates;
        board.post(trial);
    });
    ::_exit(0);
}

} // namespace

void conduct_trial(const TrialRequest& request, const TrialBoard& board) {
    // A delegation lock cannot pass on what a section throws.
    static const TrialBoard* const own_board = &board;
    std::set_terminate([] {
        if (const std::exception_ptr thrown = std::current_exception()) {
            fail_trial_on_error(*own_board, [&] { std::rethrow_exception(thrown); });
        }
        std::abort();
    });
    fail_trial_on_error(board, [&] { conduct(request, board); });
    ::_exit(0);
}

} // namespace locklab
