/// What the kernel has booked to one thread: its time on a CPU, and its time waiting for one.
#pragma once

#include "base/os/descriptor.hpp"
#include "machine/system/clock.hpp"

#include <optional>

namespace locklab {

struct ThreadAccount {
    Clock::time_point when{};
    /// Without what a hypervisor took, if it says.
    Nanoseconds on_cpu{};
    /// Ready to run, but not running. Nothing if the kernel does not keep it.
    std::optional<Nanoseconds> queued{};
    std::uint64_t sleeps = 0;
    std::uint64_t preemptions = 0;
};

/// Reads the account of the thread that made it.
class AccountReader {
public:
    /// Queueing time comes from a file in /proc, which is slow to open and to clear away.
    explicit AccountReader(bool with_queueing);

    /// Three system calls. Safe in a signal handler.
    [[nodiscard]] ThreadAccount read() const;

private:
    Descriptor schedstat_;
};

/// How long something else kept the thread off its CPU within the last `span` before `now`.
/// Sleeping, and the usual delay of a wake-up, do not count: they are what a sleeping lock costs.
Nanoseconds time_taken_away(const ThreadAccount& earlier, const ThreadAccount& now,
                            Nanoseconds span);

} // namespace locklab
