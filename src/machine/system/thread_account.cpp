#include "machine/system/thread_account.hpp"

#include <algorithm>
#include <array>

#include <fcntl.h>
#include <sys/resource.h>

namespace locklab {

using namespace std::chrono_literals;

AccountReader::AccountReader(bool with_queueing)
    : schedstat_(with_queueing ? ::open("/proc/thread-self/schedstat", O_RDONLY | O_CLOEXEC) : -1) {
}

ThreadAccount AccountReader::read() const {
    rusage usage{};
    ::getrusage(RUSAGE_THREAD, &usage);
    ThreadAccount account{.when = Clock::now(),
                          .on_cpu = thread_cpu_time(),
                          .sleeps = static_cast<std::uint64_t>(usage.ru_nvcsw),
                          .preemptions = static_cast<std::uint64_t>(usage.ru_nivcsw)};
    // Time on a CPU, time queued, and turns; or "0 0 0" from a kernel that keeps none of them.
    std::array<char, 80> text{};
    const ssize_t length = ::pread(schedstat_.get(), text.data(), text.size(), 0);
    const std::string_view line(text.data(),
                                static_cast<std::size_t>(std::max<ssize_t>(length, 0)));
    if (const std::size_t start = line.find(' ') + 1; start != 0 && !line.starts_with("0 0 0")) {
        if (const auto queued = to_integer(line.substr(start, line.find(' ', start) - start))) {
            account.queued = Nanoseconds(*queued);
        }
    }
    return account;
}

Nanoseconds time_taken_away(const ThreadAccount& earlier, const ThreadAccount& now,
                            Nanoseconds span) {
    const Nanoseconds elapsed = now.when - earlier.when;
    const Nanoseconds off_cpu = std::min(elapsed - (now.on_cpu - earlier.on_cpu), span);
    const std::uint64_t sleeps = now.sleeps - earlier.sleeps;
    const bool was_preempted = now.preemptions != earlier.preemptions;
    if (sleeps == 0) {
        return off_cpu;
    }
    if (!now.queued || !earlier.queued) {
        return was_preempted ? off_cpu : Nanoseconds{};
    }
    // Wake-ups before the span were queued for a moment each, too.
    const Nanoseconds before_span = std::clamp<Nanoseconds>(elapsed - span, {}, 50us * sleeps);
    const Nanoseconds queued = std::min(*now.queued - *earlier.queued - before_span, span);
    // Leaving a deep idle state takes up to this long, and is booked as queueing.
    constexpr Nanoseconds slowest_wake_up = 1ms;
    return was_preempted || queued > slowest_wake_up ? queued : Nanoseconds{};
}

} // namespace locklab
