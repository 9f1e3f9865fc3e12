#include "profile/session/supervise.hpp"

#include "base/os/interrupt.hpp"
#include "base/os/process.hpp"
#include "base/os/signal_relay.hpp"
#include "base/text/strings.hpp"
#include "profile/session/descendants.hpp"
#include "profile/session/launch.hpp"

#include <algorithm>
#include <csignal>

#include <sys/wait.h>

namespace locklab {
namespace {

constexpr std::uint64_t between_looks_ns = 200'000'000;
/// How long the program's other processes get to end by themselves, once its first has.
constexpr std::uint64_t grace_ns = 1'000'000'000;

class Supervisor {
public:
    explicit Supervisor(const Supervision& supervision)
        : supervision_(&supervision), started_(monotonic_ns()),
          deadline_(supervision.timeout
                        ? started_ + static_cast<std::uint64_t>(supervision.timeout->count())
                        : ~std::uint64_t{0}),
          child_(launch(supervision.command, supervision.variables)) {
        SignalRelay::begin(child_);
    }

    ProfileRun run() {
        for (const Observer& observer : supervision_->observers) {
            if (observer.on_start) {
                observer.on_start(child_);
            }
        }
        for (std::uint64_t next_look = started_ + between_looks_ns; wait_until(next_look);) {
            const std::uint64_t now = monotonic_ns();
            if (now >= next_look) {
                next_look = now + between_looks_ns;
                look();
            }
            if (now >= deadline_ && why_killed_.empty()) {
                why_killed_ = "was ended by --timeout";
            }
            if (!why_killed_.empty()) {
                descendants_.kill_all(status_ ? 0 : child_);
            }
            if (status_ && now > child_ended_ + grace_ns && !keep_following()) {
                left_running_ = descendants_.living().size();
                break;
            }
        }
        ProfileRun run = describe();
        for (const Observer& observer : supervision_->observers) {
            if (observer.on_end) {
                observer.on_end();
            }
        }
        return run;
    }

private:
    /// Returns whether any of the program's processes is left.
    bool reap() {
        for (const auto& [process, status] : descendants_.reap()) {
            if (process == child_ && !status_) {
                SignalRelay::end();
                status_ = status;
                child_ended_ = monotonic_ns();
            }
        }
        return !status_ || descendants_.any_left();
    }

    /// The same. Returns early when a child ends, on a signal, and at the deadline.
    bool wait_until(std::uint64_t time) {
        sigset_t child_ended;
        sigset_t before;
        ::sigemptyset(&child_ended);
        ::sigaddset(&child_ended, SIGCHLD);
        ::pthread_sigmask(SIG_BLOCK, &child_ended, &before);
        bool is_running = reap();
        if (is_running) {
            time = why_killed_.empty() ? std::min(time, deadline_) : time;
            const timespec wait{
                .tv_sec = 0, .tv_nsec = static_cast<long>(time - std::min(time, monotonic_ns()))};
            ::sigtimedwait(&child_ended, nullptr, &wait);
            is_running = reap();
        }
        ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
        return is_running;
    }

    void look() {
        for (const Observer& observer : supervision_->observers) {
            const std::string ending = observer.on_look ? observer.on_look() : "";
            why_killed_ = why_killed_.empty() ? ending : why_killed_;
        }
    }

    /// For processes that outlive the first. Says once why locklab has not returned.
    bool keep_following() {
        if (interrupting_signal() != 0) {
            return false;
        }
        if (!why_killed_.empty()) {
            // Another user's process cannot be killed.
            constexpr unsigned most_tries = 25;
            return ++tries_to_kill_ < most_tries;
        }
        if (!is_following_ && supervision_->on_following) {
            supervision_->on_following(descendants_.living());
        }
        is_following_ = true;
        return true;
    }

    [[nodiscard]] ProfileRun describe() const {
        constexpr int killed_by_signal = 128;
        const int status = status_.value_or(0);
        ProfileRun run;
        run.program = printable(supervision_->command.front());
        run.wall_ns = static_cast<double>(monotonic_ns() - started_);
        run.left_running = left_running_;
        if (!why_killed_.empty()) {
            run.ending = why_killed_;
            run.exit_status = killed_by_signal + SIGKILL;
            return run;
        }
        run.ending = describe_ending(status);
        if (left_running_ != 0) {
            run.ending += ", and some of its processes were still running";
        } else if (monotonic_ns() > child_ended_ + between_looks_ns) {
            run.ending += ", and the last of its processes ended";
        }
        run.exit_status = static_cast<unsigned>(
            WIFSIGNALED(status) ? killed_by_signal + WTERMSIG(status) : WEXITSTATUS(status));
        return run;
    }

    const Supervision* supervision_;
    SignalRelay relay_;
    Descendants descendants_;
    std::uint64_t started_;
    std::uint64_t deadline_;
    pid_t child_;
    /// The first process's, once it has ended.
    std::optional<int> status_;
    std::uint64_t child_ended_ = 0;
    std::string why_killed_;
    unsigned tries_to_kill_ = 0;
    bool is_following_ = false;
    std::uint64_t left_running_ = 0;
};

} // namespace

std::uint64_t monotonic_ns() {
    return static_cast<std::uint64_t>(
        std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count());
}

ProfileRun supervise(const Supervision& supervision) {
    return Supervisor(supervision).run();
}

} // namespace locklab
