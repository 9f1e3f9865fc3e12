#include "profile/session/rehearsal.hpp"

#include "base/error/error.hpp"
#include "base/os/child.hpp"
#include "base/text/strings.hpp"
#include "profile/session/launch.hpp"
#include "profile/sources/sampler/gaps.hpp"
#include "profile/sources/sampler/sampler.hpp"
#include "profile/sources/sampler/thread_probe.hpp"
#include "profile/target/proc_files.hpp"
#include "profile/target/sockets.hpp"

#include <algorithm>
#include <cstdio>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <thread>

#include <unistd.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace sampled;

Finding can_see(std::string check, std::string observed) {
    return {
        .check = std::move(check), .status = FindingStatus::ok, .observed = std::move(observed)};
}

/// `needs` is said in place of a command, where none would help.
Finding cannot_see(std::string check, Obstacle obstacle, std::string effect,
                   const std::string& needs = "a Linux kernel, outside any sandbox") {
    return {.check = std::move(check),
            .status = FindingStatus::warning,
            .observed = std::move(obstacle.text),
            .effect = std::move(effect),
            .fix = obstacle.command.empty() ? "# it takes " + needs : std::move(obstacle.command)};
}

/// Its main thread holds a mutex, an rwlock and a stream's lock, and one thread waits for each.
[[noreturn]] void hold_three_locks() {
    static std::mutex mutex;
    static std::shared_mutex rwlock;
    mutex.lock();
    rwlock.lock();
    ::flockfile(stdin);
    std::thread([] { mutex.lock(); }).detach();
    std::thread([] { rwlock.lock_shared(); }).detach();
    std::thread([] { ::flockfile(stdin); }).detach();
    for (;;) {
        ::pause();
    }
}

constexpr std::size_t rehearsed_locks = 3;

struct Sight {
    /// Locks that were seen to be waited for, and those of them that named the main thread.
    std::set<ResourceId> awaited;
    std::set<ResourceId> held;
    bool was_refused = false;
};

Sight sight_in(const Evidence& evidence) {
    Sight sight{.awaited = {},
                .held = {},
                .was_refused = std::ranges::count(evidence.gaps, Gap::Of::sleeps, &Gap::of) != 0};
    for (const SleepTotal& total : evidence.totals.sleeps) {
        const Sleep& sleep = evidence.sleeps[total.sleep];
        if (sleep.call == Call::futex && evidence.stacks[sleep.stack].size() > 1) {
            sight.awaited.insert(sleep.resource);
        }
    }
    for (const Round& round : evidence.rounds) {
        for (const Holding& holding : round.holdings) {
            const auto holder =
                std::ranges::find(evidence.threads, holding.thread, &Thread::thread);
            if (holding.basis == Basis::named_by_lock && holder != evidence.threads.end() &&
                holder->id == holder->process) {
                sight.held.insert(holding.resource);
            }
        }
    }
    return sight;
}

/// A busy machine may take a while to start the child's threads.
Sight watch_child(const Child& child) {
    ProcessSampler sampler(static_cast<unsigned>(child.id()), false, default_stall);
    Sight sight;
    for (int turn = 0; turn < 50 && !sight.was_refused && sight.held.size() < rehearsed_locks;
         ++turn) {
        std::this_thread::sleep_for(100ms);
        sight = sight_in(sampler.evidence());
    }
    return sight;
}

Finding check_sleeps(const Sight& sight, const Rights& rights) {
    const char* effect = "`profile` cannot say what sleeping threads wait for, and finds no hang";
    if (sight.was_refused) {
        return cannot_see("profile-sleeps", why_no_sleeps(EPERM, rights), effect);
    }
    if (sight.awaited.size() < rehearsed_locks) {
        return cannot_see("profile-sleeps",
                          {.text = "a child's waits, or their stacks, could not be read"}, effect);
    }
    // Yama lets anyone watch their own descendants.
    if (!rights.is_root && rights.ptrace_scope.value_or(0) > 0) {
        return cannot_see("profile-sleeps", why_no_sleeps(EPERM, rights),
                          "`profile --pid` cannot say what sleeping threads wait for, though it "
                          "can for a program that it starts");
    }
    return can_see("profile-sleeps", "a child's waits and their stacks were read");
}

Finding check_holders(const Sight& sight) {
    if (sight.awaited.size() < rehearsed_locks) {
        return {.check = "profile-holders", .observed = "no waits could be seen"};
    }
    return sight.held.size() >= rehearsed_locks
               ? can_see("profile-holders",
                         "a mutex, an rwlock and a stream each named their holder")
               : cannot_see("profile-holders",
                            {.text = "this C library's locks did not all name their holder"},
                            "`profile` infers holders, and a cycle shows only as stuck threads",
                            "glibc");
}

Finding check_clock(const Rights& rights) {
    const char* effect = "`profile` takes spinning and shared cache lines for work, and has no "
                         "stacks of running threads";
    const bool with_kernel = ThreadProbe::open(0, true) != nullptr;
    const std::unique_ptr<ThreadProbe> probe = ThreadProbe::open(0, with_kernel);
    if (!probe) {
        return cannot_see("profile-cpu", why_no_clock(errno, rights), effect);
    }
    std::vector<ProbeSample> samples;
    for (const std::clock_t end = std::clock() + (CLOCKS_PER_SEC / 2);
         samples.empty() && std::clock() < end;) {
        // Mostly outside the kernel, of which an ordinary user gets no samples.
        for (int turn = 0; turn < 100'000; ++turn) {
            probe->drain(samples);
        }
    }
    if (samples.empty()) {
        return cannot_see("profile-cpu",
                          {.text = "a sampling clock was accepted, and never ticked"}, effect);
    }
    return can_see("profile-cpu", with_kernel
                                      ? "running threads are sampled, also in the kernel"
                                      : "running threads are sampled, but not in the kernel");
}

Finding check_wakers() {
    return do_watchpoints_fire()
               ? can_see("profile-wakers", "a hardware watchpoint caught a write")
               : cannot_see(
                     "profile-wakers",
                     {.text = "a hardware watchpoint was refused, or never fired"},
                     "`profile` may not tell a full pool from idle workers, and then gives no "
                     "all-clear",
                     "the rights of profile-cpu, and a hypervisor that passes watchpoints on");
}

Finding check_scheduler() {
    return proc::has_scheduler_times()
               ? can_see("profile-scheduler", "the scheduler reports each thread's times")
               : cannot_see("profile-scheduler", {.text = "this kernel has no /proc/PID/schedstat"},
                            "`profile` counts the wait for a CPU as work",
                            "a kernel with CONFIG_SCHED_INFO");
}

Finding check_kernel_names(const Child& child) {
    const std::string name =
        proc::read_short(proc::open_in({}, "/proc/" + std::to_string(child.id()) + "/wchan"))
            .value_or("");
    return name.empty() || trim(name) == "0"
               ? cannot_see("profile-kernel-locks",
                            {.text = "this kernel does not say where a thread sleeps"},
                            "`profile` cannot tell most of the kernel's locks from I/O, and then "
                            "gives no all-clear",
                            "Linux 5.16 or later, with CONFIG_KALLSYMS")
               : can_see("profile-kernel-locks", "the kernel says where a thread sleeps");
}

Finding check_sockets() {
    return proc::read_sockets(proc::open_in({}, "/proc/self"))
               ? can_see("profile-sockets", "the kernel describes sockets and their peers")
               : cannot_see("profile-sockets",
                            {.text = "the kernel does not describe sockets",
                             .command = "sudo modprobe -a unix_diag tcp_diag"},
                            "`profile` cannot tell a wait for a reply from a wait for a client");
}

Finding check_recorder() {
    const char* effect =
        "`profile` gives no counts, hold times or lock orders, and `try` cannot run";
    if (!PreloadedLibrary::are_built()) {
        return cannot_see("profile-recorder", {.text = "this locklab was built without it"}, effect,
                          "a build on glibc");
    }
    try {
        const PreloadedLibrary recorder("liblocklab_preload.so");
        return can_see("profile-recorder", "it is installed, for 64-bit programs that load glibc");
    } catch (const Error& error) {
        return cannot_see("profile-recorder", {.text = error.what()}, effect,
                          "the lib folder that is installed beside bin");
    }
}

} // namespace

std::vector<Finding> rehearse_profiler() {
    const Child child(hold_three_locks);
    const Rights rights = Rights::over(static_cast<unsigned>(child.id()));
    const Sight sight = watch_child(child);
    return {check_sleeps(sight, rights),
            check_holders(sight),
            check_clock(rights),
            check_wakers(),
            check_scheduler(),
            check_kernel_names(child),
            check_sockets(),
            check_recorder()};
}

} // namespace locklab
