#include "profile/session/sampling.hpp"

#include "profile/analysis/findings.hpp"
#include "profile/analysis/thresholds.hpp"
#include "profile/wording/diagnoses.hpp"
#include "profile/wording/judge.hpp"
#include "profile/wording/knots.hpp"
#include "profile/wording/stuck_threads.hpp"

#include <algorithm>

#include <unistd.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;

/// What a report on one event covers, at least.
constexpr auto window_of_an_event = 10s;

std::optional<Stall> first_stall(const Findings& findings, const Suppressions& suppressions) {
    const std::vector<Diagnosis> diagnoses = diagnoses_of(findings);
    for (std::size_t at = 0; at < diagnoses.size(); ++at) {
        if (findings.causes[at].stall && !suppressions.accepts("stall", diagnoses[at])) {
            return findings.causes[at].stall;
        }
    }
    return std::nullopt;
}

} // namespace

Observer Sampling::observer() {
    // All of our descendants, since a daemon's parent ends and it becomes our child.
    return {.on_start =
                [this](pid_t /*program*/) {
                    sampler_.emplace(static_cast<unsigned>(::getpid()), true, options_->stall);
                },
            .on_look = [this]() -> std::string {
                const std::optional<Trouble> trouble = look();
                if (!trouble) {
                    return "";
                }
                return trouble == Trouble::deadlock ? "was ended because it had deadlocked"
                                                    : "was ended because it was stuck";
            },
            .on_end =
                [this] {
                    if (sampler_) {
                        sampler_->stop();
                    }
                }};
}

void Sampling::attach(unsigned process) {
    process_ = process;
    restarted_ = Clock::now();
    sampler_.emplace(process, false, options_->stall);
}

void Sampling::announce(std::vector<Deadlock> deadlocks) {
    // Hundreds may come at once, and the report has them all.
    constexpr std::size_t most_announced = 3;
    const std::size_t added = add_new_deadlocks(deadlocks_, std::move(deadlocks));
    for (Deadlock& deadlock : std::span(deadlocks_).last(added)) {
        options_->suppressions.apply(deadlock);
        if (options_->on_deadlock && !deadlock.suppression.is_suppressed &&
            announced_++ < most_announced) {
            options_->on_deadlock(deadlock);
        }
    }
}

void Sampling::take_hangs(bool announces) {
    const std::optional<sampled::Evidence> latest =
        sampler_ ? sampler_->take_standstill() : std::nullopt;
    if (!latest || !sampler_) {
        return;
    }
    const sampled::Standstill& standstill = latest->standstills.front();
    std::vector<Deadlock> found = deadlocks_in(Scene(*latest), standstill);
    if (add_new_deadlocks(sampled_deadlocks_, found) > 0) {
        sampler_->keep(standstill);
    }
    if (announces) {
        announce(std::move(found));
    }
}

std::optional<Trouble> Sampling::judge_latest() {
    const Clock::time_point now = Clock::now();
    if (!sampler_ || now < next_judged_) {
        return std::nullopt;
    }
    const sampled::Evidence latest =
        sampler_->evidence(std::max<Clock::duration>(window_of_an_event, 2 * (now - last_judged_)));
    const Findings findings(latest, deadlocks_);
    // Judging takes at most a fiftieth of a CPU, but for the first reading of names.
    last_judged_ = now;
    next_judged_ =
        now + std::clamp<Clock::duration>(50 * (Clock::now() - now), 500ms, window_of_an_event / 2);

    const auto stuck_ns = static_cast<double>(latest.totals.end_ns - findings.stillness.since_ns);
    if (findings.verdict == ProfileVerdict::stuck && stuck_ns >= thresholds::stuck_to_end_ns &&
        !options_->suppressions.accepts("stuck", diagnosis_of_stuck(findings))) {
        return Trouble::stuck;
    }
    if (const std::optional<Stall> stall = options_->ends_on.contains(Trouble::stall)
                                               ? first_stall(findings, options_->suppressions)
                                               : std::nullopt) {
        // One that has yet to end gets a little time, so that its length is known.
        stalled_since_ = stalled_since_.value_or(now);
        return stall->has_ended || now - *stalled_since_ > 3s ? std::optional(Trouble::stall)
                                                              : std::nullopt;
    }
    stalled_since_.reset();
    // Nothing has happened, so a sampler whose tables are full loses nothing by starting again.
    if (options_->reports_event &&
        std::ranges::count(latest.gaps, sampled::Gap::Of::room, &sampled::Gap::of) != 0 &&
        now - restarted_ > 1min) {
        attach(process_);
    }
    return std::nullopt;
}

std::optional<Trouble> Sampling::look() {
    take_hangs(true);
    const std::set<Trouble>& ends_on = options_->ends_on;
    if (ends_on.contains(Trouble::deadlock) &&
        std::ranges::any_of(deadlocks_,
                            [](const Deadlock& one) { return !one.suppression.is_suppressed; })) {
        return trouble_ = Trouble::deadlock;
    }
    if (ends_on.contains(Trouble::stuck) || ends_on.contains(Trouble::stall)) {
        const std::optional<Trouble> found = judge_latest();
        trouble_ = found && ends_on.contains(*found) ? found : trouble_;
    }
    return trouble_;
}

sampled::Evidence Sampling::finish() {
    if (!sampler_) {
        return {};
    }
    ProcessSampler& sampler = *sampler_;
    sampler.stop();
    take_hangs(false);
    const bool is_about_an_event = options_->reports_event && trouble_;
    return sampler.evidence(is_about_an_event
                                ? std::optional(window_of_an_event + (Clock::now() - last_judged_))
                                : std::nullopt);
}

void conclude(const sampled::Evidence& evidence, const ProfileOptions& options, Result& result) {
    if (options.on_evidence) {
        result.payload = evidence;
        options.on_evidence(result);
    }
    Profile profile = judge(evidence, result.warnings);
    for (Deadlock& deadlock : profile.deadlocks) {
        options.suppressions.apply(deadlock);
    }
    result.payload = std::move(profile);
}

} // namespace locklab
