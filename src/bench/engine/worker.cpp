#include "bench/engine/worker.hpp"

#include <fmt/core.h>

#include <cerrno>

#include <sched.h>

namespace locklab {
namespace {

constexpr int prompt_signal = SIGURG;

thread_local Worker* this_worker = nullptr;

void accept_prompts(void (*handler)(int)) {
    struct sigaction action{};
    action.sa_handler = handler;
    action.sa_flags = SA_RESTART;
    ::sigaction(prompt_signal, &action, nullptr);
    sigset_t prompts;
    ::sigemptyset(&prompts);
    ::sigaddset(&prompts, prompt_signal);
    ::pthread_sigmask(SIG_UNBLOCK, &prompts, nullptr);
}

/// A timer that prompts the calling thread. Without one a trial only winds down more slowly.
std::optional<timer_t> make_prompt_timer() {
    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = prompt_signal;
    event._sigev_un._tid = ::gettid();
    timer_t timer{};
    return ::timer_create(CLOCK_MONOTONIC, &event, &timer) == 0 ? std::optional(timer)
                                                                : std::nullopt;
}

} // namespace

Worker::Worker(Stage& stage, unsigned index, std::uint64_t seed)
    : stage_(stage), index_(index), random_(seed),
      cpus_(stage.request.group->layout.cpus_open_to(index)) {
    // The default of 8 MiB would be 64 GiB of address space at the thread limit.
    constexpr std::size_t stack_size = 512U << 10U;
    pthread_attr_t attributes;
    ::pthread_attr_init(&attributes);
    ::pthread_attr_setstacksize(&attributes, stack_size);
    const int error = ::pthread_create(&thread_, &attributes, thread_main, this);
    ::pthread_attr_destroy(&attributes);
    if (error != 0) {
        throw unable(
            fmt::format("cannot start thread {} of {}: {}", index + 1,
                        stage.request.group->layout.threads, errno_text(error)),
            "use fewer threads, or raise `ulimit -u`, `ulimit -v` or the cgroup's pids.max");
    }
}

void* Worker::thread_main(void* self) {
    this_worker = static_cast<Worker*>(self);
    Stage& stage = this_worker->stage_;
    stage.all_started.wait();
    fail_trial_on_error(stage.board, [] {
        this_worker->prepare();
        this_worker->work();
        this_worker->report();
    });
    stage.board.note_progress();
    stage.finished.arrive();
    // Some locks keep state in thread-local storage, which others may still be reading.
    for (;;) {
        ::pause();
    }
}

void Worker::prepare() {
    const TrialRequest& request = stage_.request;
    const Layout& layout = request.group->layout;
    request.host->confine_this_thread(cpus_);
    accept_prompts(handle_prompt);

    const std::vector<unsigned> own_node =
        request.can_place_memory ? layout.own_node_of(index_) : std::vector<unsigned>{};
    Arena& node_memory = node_memory_.emplace(own_node, random_.next());
    Arena& own_memory = own_memory_.emplace(own_node, random_.next());
    const LockType& type = stage_.lock_type;
    access_.calls = type.calls;
    for (void*& node : access_.nodes) {
        node = type.make_node(node_memory);
    }
    node_memory.verified_nodes();

    wrap_lock_calls(own_memory);
    if (layout.oversubscribed()) {
        yield_timer_ = make_prompt_timer();
    }
    counters_.emplace(request.events, *request.perf, cpus_);
    ThreadSetup thread{.index = index_,
                       .seed = random_.next(),
                       .memory = own_memory,
                       .speed = SpinSpeed::measure()};
    state_ = stage_.workload.add_worker(thread);
}

void Worker::wrap_lock_calls(Arena& memory) {
    const TrialRequest& request = stage_.request;
    std::pmr::polymorphic_allocator<> allocator(&memory);
    wrapped_access_ = access_;
    if (request.kind == TrialKind::watched) {
        watcher_ =
            allocator.new_object<Watcher>(access_, stage_.window, index_, request.clock_cost);
        wrapped_access_ = watcher_->access();
    } else if (request.kind == TrialKind::sampled) {
        try {
            sampler_ =
                allocator.new_object<RegionSampler>(access_, request.sample, *request.perf, cpus_);
        } catch (const Error& error) {
            stage_.board.fail(TrialFailure::Kind::cannot_sample, error.with_hint());
        }
        wrapped_access_ = sampler_->access();
    }
}

void Worker::work() {
    const Program& program = *stage_.request.subject->program;
    const Loop loop = watcher_ != nullptr || sampler_ != nullptr ? program.watched : program.timed;
    const LockAccess& access = wrapped_access_;

    stage_.board.note_progress(allowance_for_setup);
    stage_.prepared.arrive();
    stage_.prepared.wait();
    // Waking hundreds of threads takes a while. Yielding lets the last ones in when CPUs are few.
    stage_.awake.arrive();
    while (!stage_.awake.is_done()) {
        ::sched_yield();
    }

    const std::uint64_t warming =
        loop(state_, access, {.current = &stage_.window.phase, .runs_during = Phase::warming});
    out_of_lock_ = 1;
    follow_phase();
    const Transactions before = transactions();
    out_of_lock_ = 0;
    const std::uint64_t measuring =
        loop(state_, access, {.current = &stage_.window.phase, .runs_during = Phase::measuring});
    out_of_lock_ = 1;
    follow_phase();

    // Each loop's last operation ends after its phase does. The warm-up's last one ended inside
    // the window, and makes up for the one that did not.
    record_.operations = measuring - (measuring > 0 && warming == 0 ? 1 : 0);
    all_operations_ = warming + measuring;
    const Transactions after = transactions();
    record_.transactions = {.started = after.started - before.started,
                            .aborted = after.aborted - before.aborted};
}

void Worker::report() {
    check_running_on(cpus_);
    if (was_metered_ && counters_) {
        counts_ = counters_->read();
    }
    if (sampler_ != nullptr) {
        sampler_->finish();
    }
    if (stage_.request.kind == TrialKind::timed) {
        const Delays delays = stage_.workload.delays(index_);
        record_.hold = delays.hold ? std::optional(delays.hold->measure()) : std::nullopt;
        record_.think = delays.think ? std::optional(delays.think->measure()) : std::nullopt;
    }
}

/// Also runs in the signal handler, so it makes system calls and nothing else.
void Worker::follow_phase() {
    const Phase phase = stage_.window.phase.load(std::memory_order_acquire);
    const Phase earlier = seen_.exchange(phase, std::memory_order_relaxed);
    if (phase == earlier || !counters_) {
        return;
    }
    if (phase == Phase::measuring) {
        was_metered_ = true;
        ::getrusage(RUSAGE_THREAD, &usage_at_start_);
        cpu_time_at_start_ = thread_cpu_time();
        sampler_ != nullptr ? sampler_->sampler().start() : counters_->start();
    } else if (earlier == Phase::measuring) {
        sampler_ != nullptr ? sampler_->sampler().stop() : counters_->stop();
        record_.cpu_time = thread_cpu_time() - cpu_time_at_start_;
        rusage usage{};
        ::getrusage(RUSAGE_THREAD, &usage);
        record_.sleeps = static_cast<std::uint64_t>(usage.ru_nvcsw - usage_at_start_.ru_nvcsw);
        record_.preemptions =
            static_cast<std::uint64_t>(usage.ru_nivcsw - usage_at_start_.ru_nivcsw);
    }
}

void Worker::prompt_unless_in(Phase phase) {
    if (seen_.load(std::memory_order_relaxed) != phase) {
        ::pthread_kill(thread_, prompt_signal);
    }
}

void Worker::handle_prompt(int /*signal*/) {
    const int callers_errno = errno;
    if (this_worker != nullptr && this_worker->out_of_lock_ == 0) {
        this_worker->on_prompt();
    }
    errno = callers_errno;
}

void Worker::on_prompt() {
    follow_phase();
    // A FIFO spinlock whose waiters share CPUs hands over once in a time slice. The window is
    // over, so the waiters may as well take turns quickly until the queue has drained.
    if (yield_timer_ && seen_.load(std::memory_order_relaxed) == Phase::stopped) {
        constexpr itimerspec short_turn{.it_interval = {},
                                        .it_value = {.tv_sec = 0, .tv_nsec = 50'000}};
        ::sched_yield();
        ::timer_settime(*yield_timer_, 0, &short_turn, nullptr);
    }
}

Transactions Worker::transactions() const {
    Transactions total;
    if (const auto read = stage_.lock_type.transactions) {
        for (const void* node : access_.nodes) {
            total.started += read(node).started;
            total.aborted += read(node).aborted;
        }
    }
    return total;
}

} // namespace locklab
