#include "profile/tryout/run_watch.hpp"

#include "base/error/error.hpp"
#include "base/os/interrupt.hpp"
#include "base/text/strings.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>

#include <fcntl.h>
#include <poll.h>
#include <sys/signalfd.h>

namespace locklab {
namespace {

/// Makes the end of a child something to poll for. A program must not inherit the blocked signal.
class ChildEndings {
public:
    ChildEndings() {
        sigset_t child_ended;
        ::sigemptyset(&child_ended);
        ::sigaddset(&child_ended, SIGCHLD);
        ::sigprocmask(SIG_BLOCK, &child_ended, &before_);
        signals_ = Descriptor(::signalfd(-1, &child_ended, SFD_CLOEXEC | SFD_NONBLOCK));
    }
    ChildEndings(const ChildEndings&) = delete;
    ChildEndings& operator=(const ChildEndings&) = delete;
    ~ChildEndings() { ::sigprocmask(SIG_SETMASK, &before_, nullptr); }

    [[nodiscard]] int descriptor() const { return signals_.get(); }

    void clear() const {
        signalfd_siginfo ignored{};
        [[maybe_unused]] const ssize_t size = ::read(signals_.get(), &ignored, sizeof ignored);
    }

private:
    sigset_t before_{};
    Descriptor signals_;
};

} // namespace

Descriptor opened(int number) {
    if (number < 0) {
        throw unable("cannot open a descriptor: " + errno_text(errno), "raise `ulimit -n`");
    }
    return Descriptor(number);
}

Capture::Capture() {
    std::array ends{-1, -1};
    const int failed = ::pipe2(ends.data(), O_CLOEXEC);
    ours_ = opened(failed != 0 ? failed : ends[0]);
    theirs_ = Descriptor(ends[1]);
    ::fcntl(ours_.get(), F_SETFL, O_NONBLOCK);
}

bool Capture::read_some() {
    constexpr std::size_t kept = std::size_t{4} << 20U;
    std::array<char, 1U << 16U> block; // NOLINT(*-member-init): large, and an output.
    const ssize_t size = ::read(ours_.get(), block.data(), block.size());
    text_.append(block.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
    if (text_.size() > 2 * kept) {
        text_.erase(0, text_.size() - kept);
    }
    return size > 0;
}

/// Bounded, in case a process that we may not kill is still writing.
std::string Capture::finish() {
    for (int blocks = 0; blocks < 64 && read_some(); ++blocks) {
    }
    return std::move(text_);
}

bool RunWatch::until(const std::function<bool()>& is_done, std::optional<Nanoseconds> limit,
                     std::chrono::milliseconds step) {
    const ChildEndings endings;
    ended.merge(descendants_.reap());
    for (const auto started = std::chrono::steady_clock::now(); interrupting_signal() == 0;) {
        if (is_done()) {
            return true;
        }
        if (limit && std::chrono::steady_clock::now() - started > *limit) {
            break;
        }
        pause(step, endings.descriptor());
        endings.clear();
        ended.merge(descendants_.reap());
    }
    return false;
}

void RunWatch::pause(std::chrono::milliseconds length, int also_ended_by) {
    std::array<pollfd, 4> sources{{{also_ended_by, POLLIN, 0},
                                   {output.reading_end(), POLLIN, 0},
                                   {errors.reading_end(), POLLIN, 0},
                                   {server_log.reading_end(), POLLIN, 0}}};
    ::poll(sources.data(), sources.size(), static_cast<int>(length.count()));
    for (Capture* capture : {&output, &errors, &server_log}) {
        capture->read_some();
    }
    ended.merge(descendants_.reap());
}

std::optional<int> RunWatch::failure_among(const std::set<pid_t>& processes) const {
    const auto failed = std::ranges::find_if(
        ended, [&](const auto& one) { return one.second != 0 && processes.contains(one.first); });
    return failed == ended.end() ? std::nullopt : std::optional(failed->second);
}

} // namespace locklab
