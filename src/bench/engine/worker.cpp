#include "bench/engine/worker.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;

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

/// A timer that prompts the calling thread.
timer_t make_prompt_timer() {
    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = prompt_signal;
    event._sigev_un._tid = static_cast<pid_t>(::syscall(SYS_gettid));
    timer_t timer{};
    if (::timer_create(CLOCK_MONOTONIC, &event, &timer) != 0) {
        throw unable("cannot create a timer for every thread: " + errno_text(errno),
                     "raise `ulimit -i`, or use fewer threads");
    }
    return timer;
}

timespec to_timespec(std::chrono::nanoseconds time) {
    return {.tv_sec = time / 1s, .tv_nsec = (time % 1s).count()};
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
    prompt_timer_ = make_prompt_timer();
    counters_.emplace(request.events, *request.perf, cpus_);
    timeline_ = std::make_unique<WorkerTimeline>(stage_.slicing, stage_.window);
    ThreadSetup thread{.index = index_,
                       .seed = random_.next(),
                       .memory = own_memory,
                       .speed = SpinSpeed::measure()};
    // A few nanoseconds can tip a contended lock into another state. So the watcher's work, half of
    // which is inside the lock, takes the place of as much of the hold and the think.
    thread.speed.fixed += watching_cost_ / 2;
    state_ = stage_.workload.add_worker(thread);
}

void Worker::wrap_lock_calls(Arena& memory) {
    const TrialRequest& request = stage_.request;
    std::pmr::polymorphic_allocator<> allocator(&memory);
    wrapped_access_ = access_;
    if (request.kind == TrialKind::watched) {
        const Layout& layout = request.group->layout;
        const Watcher::Options options{
            .phase = &stage_.window.phase(),
            .thread = index_,
            .log_offset = stage_.setup.watcher_offset(),
            .node_of_cpu = layout.pinned() ? std::span<const unsigned>() : stage_.node_of_cpu,
            .node = layout.cpu_of(index_).node.value_or(0),
            .strides = request.wait_strides,
            .clock_cost = request.clock_cost,
            // A lone thread has nobody to wait for.
            .ticks_per_ns = layout.threads > 1 ? request.ticks_per_ns : 0,
            .seed = random_.next()};
        watcher_ = allocator.new_object<Watcher>(access_, options);
        watching_cost_ = Watcher::cost_with(options);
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
    if (const Group& group = *request.group; group.pacing().changes_anything()) {
        pacer_ = allocator.new_object<Pacer>(
            wrapped_access_, Pacer::Options{.pacing = group.pacing(),
                                            .thread = index_,
                                            .threads = group.layout.threads,
                                            .trial_seed = request.seed,
                                            .spins = !group.layout.oversubscribed()});
    }
}

void Worker::work() {
    const Program& program = *stage_.request.subject->program;
    const bool is_wrapped = watcher_ != nullptr || sampler_ != nullptr || pacer_ != nullptr;
    const Loop loop = is_wrapped && program.watched != nullptr ? program.watched : program.timed;
    Window& window = stage_.window;

    stage_.board.note_progress(allowance_for_setup);
    stage_.prepared.arrive();
    stage_.prepared.wait();
    timeline_->begin();
    // Waking hundreds of threads takes a while. Yielding lets the last ones in when CPUs are few.
    stage_.awake.arrive();
    while (!stage_.awake.is_done()) {
        ::sched_yield();
    }

    stage_.board.note_progress(stage_.request.group->warm_up() + stage_.request.longest_window() +
                               allowance_for_setup);
    window.start(Clock::now());
    if (pacer_ != nullptr) {
        pacer_->start(window.started());
    }

    Transactions before = transactions();
    for (Phase phase = follow_phase(Clock::now()); phase != Phase::stopped;) {
        is_in_batch_.store(true, std::memory_order_release);
        std::atomic_signal_fence(std::memory_order_seq_cst);
        const PhaseLoop phases{
            .current = &window.phase(), .runs_during = phase, .batch = timeline_->batch()};
        const std::uint64_t done = pacer_ != nullptr ? pacer_->run(loop, state_, phases)
                                                     : loop(state_, wrapped_access_, phases);
        is_in_batch_.store(false, std::memory_order_release);
        std::atomic_signal_fence(std::memory_order_seq_cst);

        // An operation belongs to the phase in which it ends. Only the last can have met a change.
        const std::uint64_t last = std::min<std::uint64_t>(done, 1);
        const std::uint64_t in_window = (phase == Phase::measuring ? done - last : 0) +
                                        (window.phase() == Phase::measuring ? last : 0);
        all_operations_ += done;
        before = phase == Phase::warming ? transactions() : before;
        const Clock::time_point now = Clock::now();
        phase = follow_phase(now);
        const Slice slice{.end = now,
                          .operations = in_window,
                          .watched = watcher_ != nullptr ? watcher_->take() : Watched{}};
        timeline_->end_batch(now, done, phase == Phase::warming ? nullptr : &slice);
    }
    ::timer_delete(prompt_timer_);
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
    record_.read_share = stage_.workload.read_share(index_, all_operations_);
    if (stage_.request.kind == TrialKind::timed) {
        const Delays delays = stage_.workload.delays(index_);
        record_.hold = delays.hold ? std::optional(delays.hold->measure()) : std::nullopt;
        record_.think = delays.think ? std::optional(delays.think->measure()) : std::nullopt;
    }
}

/// Also runs in the signal handler, so it and its callees make system calls and nothing else.
Phase Worker::follow_phase(Clock::time_point now) {
    Window& window = stage_.window;
    timeline_->look_for_loss(now);
    if (window.advance(now)) {
        stage_.board.note_progress();
    }
    const Phase phase = window.phase();
    if (const Phase earlier = std::exchange(seen_, phase); earlier != phase) {
        switch_meters(earlier, phase);
    }
    if (const Clock::time_point due = window.due(phase); due != prompt_is_for_) {
        set_prompt(due);
    }
    return phase;
}

void Worker::set_prompt(Clock::time_point due) {
    prompt_is_for_ = due;
    itimerspec setting{};
    if (due != Clock::time_point::max()) {
        // Time for a long queue to pass round once: every signal costs the lock's waiters
        // something.
        const auto grace =
            std::min<Clock::duration>(100us + (3us * stage_.request.group->layout.threads), 2ms);
        // It repeats, since one that arrives between batches is ignored.
        setting = {.it_interval = to_timespec(1ms),
                   .it_value = to_timespec((due + grace).time_since_epoch())};
    }
    ::timer_settime(prompt_timer_, TIMER_ABSTIME, &setting, nullptr);
}

void Worker::switch_meters(Phase earlier, Phase phase) {
    if (!counters_) {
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

void Worker::handle_prompt(int /*signal*/) {
    const int callers_errno = errno;
    if (this_worker != nullptr && this_worker->is_in_batch_) {
        this_worker->on_prompt();
    }
    errno = callers_errno;
}

void Worker::on_prompt() {
    const Phase phase = follow_phase(Clock::now());
    // A FIFO spinlock whose waiters share CPUs hands over once in a time slice. The window is
    // over, so the waiters may as well take turns quickly until the queue has drained.
    if (phase == Phase::stopped && stage_.request.group->layout.oversubscribed()) {
        constexpr itimerspec short_turn{.it_interval = {},
                                        .it_value = {.tv_sec = 0, .tv_nsec = 50'000}};
        ::sched_yield();
        ::timer_settime(prompt_timer_, 0, &short_turn, nullptr);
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
