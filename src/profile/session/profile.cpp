#include "profile/session/profile.hpp"

#include "base/os/descriptor.hpp"
#include "base/os/mapping.hpp"
#include "base/os/process.hpp"
#include "base/os/signal_relay.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "machine/system/clock.hpp"
#include "profile/session/deadlock.hpp"
#include "profile/session/order.hpp"
#include "profile/session/totals.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <filesystem>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

namespace locklab {
namespace {

using recording::Recording;

std::uint64_t now_ns() {
    return static_cast<std::uint64_t>(
        std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count());
}

/// Descendants open it by this path, so it works even if they close every descriptor, and nothing
/// is left behind if we are killed.
std::string path_through_us(const Descriptor& file) {
    return fmt::format("/proc/{}/fd/{}", ::getpid(), file.get());
}

class Session {
public:
    Session() : memory_(::memfd_create("locklab-recording", MFD_CLOEXEC)) {
        void* start = memory_ && ::ftruncate(memory_.get(), sizeof(Recording)) == 0
                          ? ::mmap(nullptr, sizeof(Recording), PROT_READ | PROT_WRITE,
                                   MAP_SHARED | MAP_NORESERVE, memory_.get(), 0)
                          : MAP_FAILED;
        if (start == MAP_FAILED) {
            throw unable("cannot make the memory to record in: " + errno_text(errno),
                         "raise `ulimit -v` and `ulimit -f`");
        }
        mapping_.emplace(start, sizeof(Recording));
        recording_ = static_cast<Recording*>(start);
        library_path_ =
            (std::filesystem::path(own_executable()).parent_path() / LOCKLAB_PRELOAD_FROM_BIN)
                .lexically_normal();
        library_ = Descriptor(::open(library_path_.c_str(), O_RDONLY | O_CLOEXEC));
        if (!library_) {
            throw unable("cannot open the recorder " + in_quotes(library_path_),
                         "keep locklab's bin and lib folders together");
        }
    }

    [[nodiscard]] Recording& recording() const { return *recording_; }

    [[nodiscard]] pid_t start(std::vector<std::string> command) const {
        // LD_PRELOAD has no way to quote a space or a colon.
        const std::string library = library_path_.find_first_of(" :") == std::string::npos
                                        ? library_path_
                                        : path_through_us(library_);
        const char* others = std::getenv("LD_PRELOAD");
        std::vector<std::string> environment{
            "LD_PRELOAD=" + library + (others == nullptr ? "" : std::string(":") + others),
            recording::path_variable + ("=" + path_through_us(memory_))};
        for (const std::string& variable : original_environment()) {
            if (!variable.starts_with("LD_PRELOAD=") &&
                !variable.starts_with(recording::path_variable)) {
                environment.push_back(variable);
            }
        }
        posix_spawnattr_t attributes;
        ::posix_spawnattr_init(&attributes);
        const sigset_t ignored_by_us = SignalRelay::to_reset();
        ::posix_spawnattr_setsigdefault(&attributes, &ignored_by_us);
        ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
        std::signal(SIGCHLD, SIG_DFL);
        pid_t child = 0;
        const int error =
            ::posix_spawnp(&child, command.front().c_str(), nullptr, &attributes,
                           pointers_to(command).data(), pointers_to(environment).data());
        ::posix_spawnattr_destroy(&attributes);
        if (error != 0) {
            throw bad_input(
                fmt::format("cannot run {}: {}", in_quotes(command.front()), errno_text(error)),
                "give a program on the PATH, or its path, as in `locklab profile -- ./server`");
        }
        return child;
    }

private:
    static std::vector<char*> pointers_to(std::vector<std::string>& words) {
        std::vector<char*> pointers(words.size() + 1);
        std::ranges::transform(words, pointers.begin(),
                               [](std::string& word) { return word.data(); });
        return pointers;
    }

    Descriptor memory_;
    std::optional<Mapping> mapping_;
    Recording* recording_ = nullptr;
    std::string library_path_;
    Descriptor library_;
};

/// Returns whether the child has ended. Wakes at once when it does, or on a signal.
bool wait_briefly(pid_t child, int& status) {
    sigset_t child_ended;
    sigset_t before;
    ::sigemptyset(&child_ended);
    ::sigaddset(&child_ended, SIGCHLD);
    ::sigprocmask(SIG_BLOCK, &child_ended, &before);
    bool ended = ::waitpid(child, &status, WNOHANG) == child;
    if (!ended) {
        constexpr timespec between_looks{.tv_sec = 0, .tv_nsec = 200'000'000};
        ::sigtimedwait(&child_ended, nullptr, &between_looks);
        ended = ::waitpid(child, &status, WNOHANG) == child;
    }
    ::sigprocmask(SIG_SETMASK, &before, nullptr);
    return ended;
}

/// Waits for the program to end, watching for deadlocks meanwhile.
void supervise(const Session& session, const ProfileOptions& options, DeadlockWatch& watch,
               Profile& profile) {
    const SignalRelay relay;
    const pid_t child = session.start(options.command);
    SignalRelay::begin(child);
    const std::uint64_t started = now_ns();
    std::string why_killed;
    int status = 0;
    while (!wait_briefly(child, status)) {
        for (Deadlock& deadlock : watch.look(now_ns())) {
            if (options.on_deadlock) {
                options.on_deadlock(deadlock);
            }
            profile.deadlocks.push_back(std::move(deadlock));
        }
        const bool is_late =
            options.timeout && static_cast<double>(now_ns() - started) > options.timeout->count();
        if (why_killed.empty() &&
            (is_late || (options.end_on_deadlock && !profile.deadlocks.empty()))) {
            why_killed = is_late ? "was ended by --timeout" : "was ended because it had deadlocked";
            for (const int process : watch.processes()) {
                if (process > 1 && is_descendant(process, child)) {
                    ::kill(process, SIGKILL);
                }
            }
            ::kill(child, SIGKILL);
        }
    }
    constexpr int killed_by_signal = 128;
    profile.run.wall_ns = static_cast<double>(now_ns() - started);
    profile.run.ending = why_killed.empty() ? describe_ending(status) : why_killed;
    profile.run.exit_status = static_cast<unsigned>(
        WIFSIGNALED(status) ? killed_by_signal + WTERMSIG(status) : WEXITSTATUS(status));
}

void conclude(Profile& profile) {
    const ProfiledLock* hottest = hottest_lock(profile);
    if (hottest == nullptr) {
        profile.run.summary = profile.locks.empty() ? "The program took no lock that can be seen. "
                                                      "Go, Rust and Abseil use futexes directly."
                                                    : "No thread had to wait for a lock.";
        return;
    }
    profile.run.summary = fmt::format("Threads waited longest for the lock{} {}: {} in all.",
                                      hottest->instances > 1 ? "s" : "", hottest->name,
                                      format_time(hottest->wait_total_ns));
    if (hottest->hold_total_ns) {
        // Of several locks under one name, the busiest was held for at least the mean.
        const auto instances = static_cast<double>(std::max<std::uint64_t>(hottest->instances, 1));
        const double share =
            std::min(1.0, *hottest->hold_total_ns / instances / profile.run.wall_ns);
        profile.run.serial_share = share;
        profile.run.amdahl_bound = 1 / share;
        profile.run.summary +=
            fmt::format(" {} held for {} of the run, so by Amdahl's law more cores can make it at "
                        "most {} as fast.",
                        hottest->instances > 1 ? "Each was on average" : "It was",
                        format_percent(share), format_ratio(1 / share));
    }
}

} // namespace

std::string own_executable() {
    std::error_code error;
    return std::filesystem::read_symlink("/proc/self/exe", error);
}

const ProfiledLock* hottest_lock(const Profile& profile) {
    const auto found = std::ranges::find_if(profile.locks, [](const ProfiledLock& lock) {
        return lock.contentions > 0 && lock.type != "semaphore";
    });
    return found == profile.locks.end() ? nullptr : &*found;
}

void profile_program(const ProfileOptions& options, Result& result) {
    const Session session;
    Recording& recording = session.recording();
    recording.clock_cost_ns = static_cast<std::uint64_t>(measure_clock().read_cost.count());
    recording.blame_interval_ticks = ticks_in(Nanoseconds(recording::blame_interval_ns));
    Names names(recording);
    DeadlockWatch watch(recording, names);
    Profile profile;
    profile.run.program = printable(options.command.front());
    supervise(session, options, watch, profile);
    const std::uint64_t end_ns = now_ns();
    if (recording.images == 0) {
        throw unable(fmt::format("{} {}, but nothing was recorded",
                                 in_quotes(options.command.front()), profile.run.ending),
                     "static and setuid programs ignore preloaded libraries; link it dynamically, "
                     "against glibc 2.35 or later");
    }
    profile.run.processes = recording.images;
    profile.run.threads = recording.thread_serials;
    profile.run.dropped = count_dropped(recording);
    add_up(recording, names, end_ns, profile);
    if (!find_cycles(recording, names, profile)) {
        result.warnings.push_back(
            {.code = "cycle-search-cut",
             .message = "the search for lock-order cycles was cut short, so there may be more"});
    }
    for (const auto& [what, count] : profile.run.dropped) {
        result.warnings.push_back(
            {.code = "dropped",
             .message = fmt::format("the recording had no room for {} {}", count, what)});
    }
    conclude(profile);
    result.profile = std::move(profile);
}

} // namespace locklab
