/// The parent's side of a trial: start the process, and watch that it gets on.
#include "bench/engine/trial.hpp"

#include "base/os/child.hpp"
#include "base/os/interrupt.hpp"
#include "base/text/format.hpp"
#include "bench/engine/conductor.hpp"
#include "bench/engine/trial_board.hpp"
#include "machine/system/clock.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

using namespace std::chrono_literals;

TrialOutcome failed(TrialFailure::Kind kind, std::string reason) {
    return {.failure = {{.kind = kind, .reason = std::move(reason)}}};
}

TrialOutcome supervise(const TrialRequest& request) {
    const TrialBoard board(request.group->layout.threads);
    Child child([&] { conduct_trial(request, board); });

    // Each look takes a CPU from a worker for some microseconds, so the first comes after the
    // window.
    const auto between_looks = std::chrono::ceil<std::chrono::milliseconds>(std::clamp<Nanoseconds>(
        request.group->warm_up() + request.longest_window() + 70ms, 100ms, 2s));
    std::uint64_t steps_seen = 0;
    Nanoseconds silence{};
    for (Clock::time_point last_look = Clock::now(); !child.wait_for(between_looks);) {
        if (interrupting_signal() != 0) {
            return failed(TrialFailure::Kind::interrupted, {});
        }
        const TrialBoard::Progress progress = board.progress();
        const Clock::time_point now = Clock::now();
        // A long gap means that we were stopped too (Ctrl-Z, a paused VM), not that the lock hung.
        const Nanoseconds gap = std::min<Nanoseconds>(now - last_look, 5 * between_looks);
        silence = progress.steps == steps_seen ? silence + gap : Nanoseconds{};
        steps_seen = progress.steps;
        last_look = now;
        if (silence > progress.expected_silence + request.group->timeout) {
            const std::string step = board.step();
            return failed(TrialFailure::Kind::hung,
                          step.empty() ? fmt::format("no thread finished an operation for {}",
                                                     format_time(request.group->timeout.count()))
                                       : fmt::format("{} did not finish in {}", step,
                                                     format_time(silence.count())));
        }
    }
    return board.outcome().value_or(
        failed(TrialFailure::Kind::crashed, "its process " + child.ending()));
}

} // namespace

void SampleCounts::add(const SampleCounts& other) {
    std::ranges::transform(by_region, other.by_region, by_region.begin(), std::plus());
    std::ranges::transform(by_line, other.by_line, by_line.begin(), std::plus());
    lost += other.lost;
    throttles += other.throttles;
    precision = std::min(precision, other.precision);
}

TrialOutcome run_trial(const TrialRequest& request) {
    try {
        return supervise(request);
    } catch (const Error& error) {
        return failed(TrialFailure::Kind::refused, error.with_hint());
    }
}

} // namespace locklab
