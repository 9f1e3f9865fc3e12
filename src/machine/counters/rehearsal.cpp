#include "machine/counters/rehearsal.hpp"

#include "base/text/format.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

using enum Exercise;

struct Expectation {
    std::string_view event;
    /// It must count on one of these, and hardly at all on `control`.
    std::array<Exercise, 2> triggers;
    Exercise control;
};

// Intel's last-level events miss transfers within a socket, so a ping-pong cannot prove them.
constexpr auto expectations = std::to_array<Expectation>({
    {"cycles", {arithmetic, arithmetic}, nothing},
    {"ref-cycles", {arithmetic, arithmetic}, nothing},
    {"instructions", {arithmetic, arithmetic}, nothing},
    {"branches", {arithmetic, arithmetic}, nothing},
    {"L1-dcache-load-misses", {near_ping_pong, memory_loads}, arithmetic},
    {"cache-misses", {near_ping_pong, memory_loads}, arithmetic},
    {"cache-references", {near_ping_pong, memory_loads}, nothing},
    {"LLC-loads", {memory_loads, memory_loads}, arithmetic},
    {"LLC-load-misses", {memory_loads, memory_loads}, arithmetic},
    {"c2c-local", {near_ping_pong, near_ping_pong}, memory_loads},
    {"c2c-remote", {far_ping_pong, far_ping_pong}, memory_loads},
});

/// Each step should give one or more, but a store's miss often takes the place of a load's.
constexpr double least_rate = 0.1;
constexpr unsigned attempts = 3;

class RateMeter {
public:
    RateMeter(EventCode code, const Cpu& cpu, const PerfAccess& access, const Exerciser& exerciser)
        : code_(std::move(code)), cpu_(cpu), access_(access), exerciser_(exerciser) {
        // The exercises run in user mode, and the kernel's part would only be noise. But some
        // PMUs cannot leave it out.
        if (!code_.has_dynamic_type()) {
            code_.mode = EventCode::Mode::user;
        }
    }

    /// Events a step, from the first attempt that is `good`, or else from the last that could be
    /// made.
    template <class Good>
    [[nodiscard]] std::optional<double> rate(Exercise exercise, Good good) const {
        std::optional<double> found;
        for (unsigned attempt = 0; attempt < attempts && !(found && good(*found)); ++attempt) {
            Count count;
            const std::uint64_t steps = exerciser_(exercise, cpu_, attempt, [&](const auto& work) {
                const ThreadCounters counters(std::span(&code_, 1), access_, {cpu_.id});
                counters.start();
                work();
                counters.stop();
                count = counters.read().front();
            });
            if (steps != 0 && count.coverage > 0) {
                found = count.value / static_cast<double>(steps);
            }
        }
        return found;
    }

private:
    EventCode code_;
    const Cpu& cpu_;
    const PerfAccess& access_;
    const Exerciser& exerciser_;
};

std::string seen_on(double rate, Exercise exercise) {
    return fmt::format("{} a step on {}", format_figure(rate), to_string(exercise));
}

Rehearsal check_control(const RateMeter& meter, Exercise trigger, double rate, Exercise control) {
    const auto is_quiet = [rate](double other) { return other <= rate / 4; };
    const std::optional<double> quiet = meter.rate(control, is_quiet);
    const std::string account =
        seen_on(rate, trigger) + (quiet ? ", and " + seen_on(*quiet, control) : "");
    if (quiet && !is_quiet(*quiet)) {
        return {.outcome = Rehearsal::Outcome::failed,
                .account =
                    "it counted " + account +
                    ", which should not trigger it, so it means something else on this processor"};
    }
    return {.outcome = Rehearsal::Outcome::passed, .account = account};
}

Rehearsal check(const RateMeter& meter, const Expectation& expected) {
    const auto is_enough = [](double rate) { return rate >= least_rate; };
    std::string shortfall;
    for (const Exercise trigger : expected.triggers) {
        if (const std::optional<double> rate = meter.rate(trigger, is_enough)) {
            if (is_enough(*rate)) {
                return check_control(meter, trigger, *rate, expected.control);
            }
            shortfall = seen_on(*rate, trigger);
        }
    }
    if (shortfall.empty()) {
        return {.outcome = Rehearsal::Outcome::unproven,
                .account = to_string(expected.triggers.back()) +
                           " is not possible on the CPUs that may be used"};
    }
    return {.outcome = Rehearsal::Outcome::failed,
            .account = "it counted " + shortfall +
                       ", which must trigger it; a hypervisor may filter it, so try a larger or a "
                       "metal instance"};
}

/// For an event whose meaning is the user's business, any sign of life will do.
Rehearsal look_for_life(const RateMeter& meter) {
    for (const Exercise exercise : {arithmetic, memory_loads, near_ping_pong, far_ping_pong}) {
        if (const double rate = meter.rate(exercise, [](double) { return true; }).value_or(0);
            rate > 0) {
            return {.outcome = Rehearsal::Outcome::passed, .account = seen_on(rate, exercise)};
        }
    }
    return {.outcome = Rehearsal::Outcome::unproven, .account = "no rehearsal triggered it"};
}

} // namespace

Rehearsal rehearse(const Event& event, const Cpu& cpu, const PerfAccess& access,
                   const Exerciser& exerciser) {
    const RateMeter meter(event.code.value_or(EventCode{}), cpu, access, exerciser);
    const std::string_view name = std::string_view(event.name).substr(0, event.name.find(':'));
    const auto* expected = std::ranges::find(expectations, name, &Expectation::event);
    return expected != expectations.end() ? check(meter, *expected) : look_for_life(meter);
}

} // namespace locklab
