#include "bench/verify/checks.hpp"

#include "base/os/child.hpp"
#include "base/os/interrupt.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "bench/verify/bursts.hpp"
#include "machine/system/clock.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include <fcntl.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;

constexpr std::array checks{
    Check{.name = "drain",
          .summary = "short bursts that must end with nobody left to wake a sleeper",
          .threads = 6,
          .most_turns = 3,
          .dwell = Dwell::anyhow,
          .opens_with_a_long_hold = true},
    Check{
        .name = "race", .summary = "a thread on each CPU, as fast as they can", .most_turns = 5000},
    Check{.name = "crowd",
          .summary = "more threads than CPUs, which yield inside the lock",
          .threads = 12,
          .most_turns = 30,
          .dwell = Dwell::yields,
          .is_crowded = true},
    Check{.name = "readers",
          .summary = "readers against writers, in bursts",
          .threads = 5,
          .most_turns = 6,
          .dwell = Dwell::anyhow,
          .has_readers = true},
    Check{.name = "two-locks",
          .summary = "two locks at once, released in either order",
          .threads = 4,
          .most_turns = 6,
          .dwell = Dwell::anyhow,
          .holds_two_locks = true},
    Check{.name = "signals",
          .summary = "signals that end sleeps early, and stop threads at any instruction",
          .threads = 3,
          .most_turns = 200,
          .dwell = Dwell::yields,
          .is_interrupted = true}};

Nanoseconds cpu_time_of(const Child& child) {
    clockid_t clock{};
    timespec time{};
    if (::clock_getcpuclockid(child.id(), &clock) == 0) {
        ::clock_gettime(clock, &time);
    }
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

std::string describe_hang(const CheckBoard& board, Nanoseconds silence, bool were_asleep) {
    const auto count = [&](CheckBoard::Phase phase) {
        return static_cast<std::uint64_t>(std::ranges::count_if(
            board.seats, [&](const CheckBoard::Seat& seat) { return seat.phase == phase; }));
    };
    const std::string time = format_time(silence.count());
    if (board.contenders == 0) {
        return "making its locks and nodes did not finish in " + time;
    }
    if (const std::uint64_t releasing = count(CheckBoard::Phase::releasing); releasing != 0) {
        return fmt::format("{} of {} did not return from unlock in {}", releasing,
                           count_of(board.contenders, "thread"), time);
    }
    if (count(CheckBoard::Phase::holding) != 0) {
        return "a thread that was inside the lock did not run for " + time;
    }
    return fmt::format("{} of {} {} for {} while none was inside: {}",
                       count(CheckBoard::Phase::asking), count_of(board.contenders, "thread"),
                       were_asleep ? "slept in lock" : "waited in lock", time,
                       were_asleep ? "a wake-up or a release was lost"
                                   : "a hand-over or a release was lost");
}

/// Returns what went wrong if it did not end by itself.
std::optional<CheckOutcome> await_end(Child& child, const CheckBoard& board, Nanoseconds timeout) {
    constexpr auto between_looks = 20ms;
    std::uint64_t turns = 0;
    Nanoseconds silence{};
    Nanoseconds cpu_time_before{};
    for (Clock::time_point last_look = Clock::now(); !child.wait_for(between_looks);) {
        if (interrupting_signal() != 0) {
            return CheckOutcome{};
        }
        const Clock::time_point now = Clock::now();
        // A long gap means that we were stopped too, not that the lock hung.
        silence += std::min<Nanoseconds>(now - std::exchange(last_look, now), 2 * between_looks);
        if (const std::uint64_t done = board.turns(); std::exchange(turns, done) != done) {
            silence = {};
            cpu_time_before = cpu_time_of(child);
        }
        if (silence > timeout) {
            return CheckOutcome{
                .status = Status::hung,
                .reason = describe_hang(board, timeout,
                                        cpu_time_of(child) - cpu_time_before < timeout / 20)};
        }
    }
    return std::nullopt;
}

CheckOutcome outcome_of(const Child& child, const CheckBoard& board) {
    const std::string reason(board.reason.begin(), std::ranges::find(board.reason, '\0'));
    switch (board.state) {
    case CheckBoard::State::passed:
        return {.status = Status::ok};
    case CheckBoard::State::violated:
        return {.status = Status::violation, .reason = reason};
    case CheckBoard::State::threw:
        return {.status = Status::crashed, .reason = "it threw an exception: " + printable(reason)};
    case CheckBoard::State::refused:
        throw unable(reason);
    default:
        return {.status = Status::crashed, .reason = "its process " + child.ending()};
    }
}

} // namespace

std::span<const Check> all_checks() {
    return checks;
}

const Check& draining_check() {
    return checks.front();
}

CheckOutcome run_check(const LockEntry& lock, const Check& check, const CheckLimits& limits) {
    const unsigned wanted =
        check.threads != 0 ? check.threads : std::max(2U, std::thread::hardware_concurrency());
    const unsigned threads = std::min({wanted, limits.most_threads, most_checking_threads});
    const Mapping shared = Mapping::shared_with_children(sizeof(CheckBoard));
    CheckBoard& board = *new (shared.bytes().data()) CheckBoard;
    Child child([&] {
        if (const Descriptor nowhere(::open("/dev/null", O_WRONLY | O_CLOEXEC));
            limits.is_quiet && nowhere.get() >= 0) {
            ::dup2(nowhere.get(), STDOUT_FILENO);
            ::dup2(nowhere.get(), STDERR_FILENO);
        }
        run_bursts(lock, check, threads, limits, board);
    });
    const std::optional<CheckOutcome> cut_short = await_end(child, board, limits.timeout);
    CheckOutcome outcome = cut_short ? *cut_short : outcome_of(child, board);
    outcome.threads = threads;
    outcome.turns = board.turns();
    return outcome;
}

} // namespace locklab
