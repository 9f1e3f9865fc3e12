/// Evidence of a made-up watch: what each thread does at each round, added up as a real one is.
#pragma once

#include "profile/evidence/adder.hpp"
#include "profile/wording/judge.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>

namespace locklab::sampled {

/// What a thread does from one round to the next.
struct Act {
    /// 0 to run.
    SleepId sleep = 0;
    /// Whether it has woken since the round before, if it sleeps where it did then.
    bool has_woken = false;
    StackId stack = 0;
};

class Staged : public testing::Test {
protected:
    static constexpr std::uint32_t step_us = 10'000;
    static constexpr std::uint64_t step_ns = step_us * std::uint64_t{1000};

    Staged() {
        seen.cpus = 8;
        seen.has_kernel_samples = true;
        seen.processes = {{.id = 1, .name = "server"}};
    }

    /// `system` are frames in the C library, and `own` the program's, innermost first.
    StackId stack(const std::vector<std::string>& system, const std::vector<std::string>& own) {
        Stack& frames = seen.stacks.emplace_back();
        for (const std::string& function : system) {
            frames.push_back({.function = function, .module = "libc.so.6"});
        }
        for (const std::string& function : own) {
            frames.push_back({.function = function, .module = "server"});
        }
        return static_cast<StackId>(seen.stacks.size() - 1);
    }

    ResourceId resource(Resource one) {
        one.address = one.address == 0 ? 4096 * seen.resources.size() : one.address;
        one.variable = one.symbol.empty() || one.variable != 0 ? one.variable : one.address;
        seen.resources.push_back(std::move(one));
        return static_cast<ResourceId>(seen.resources.size() - 1);
    }

    SleepId sleep(Sleep one) {
        seen.sleeps.push_back(std::move(one));
        return static_cast<SleepId>(seen.sleeps.size() - 1);
    }

    SleepId futex(const std::vector<std::string>& system, const std::vector<std::string>& own,
                  Resource word, unsigned value = 0) {
        return sleep({.stack = stack(system, own),
                      .resource = resource(std::move(word)),
                      .call = Call::futex,
                      .value = value});
    }

    SleepId mutex(const std::vector<std::string>& own, const std::string& name = "") {
        return futex({"pthread_mutex_lock"}, own, {.kind = ResourceKind::mutex, .symbol = name});
    }

    SleepId condition(const std::vector<std::string>& own, const std::string& name = "") {
        return futex({"pthread_cond_wait"}, own, {.kind = ResourceKind::condition, .symbol = name});
    }

    SleepId nap(const std::vector<std::string>& own) {
        return sleep({.stack = stack({"usleep"}, own), .call = Call::timer, .has_timeout = true});
    }

    /// Threads count from 1, which is the main one.
    void play(ThreadId threads, const std::function<Act(ThreadId, std::uint32_t)>& script,
              std::uint32_t rounds = 200) {
        seen.rounds.clear();
        seen.threads.clear();
        for (ThreadId thread = 1; thread <= threads; ++thread) {
            seen.threads.push_back(
                {.thread = thread, .process = 1, .id = thread, .name = "worker"});
        }
        for (std::uint32_t number = 0; number <= rounds; ++number) {
            Round& round = seen.rounds.emplace_back(Round{.number = number,
                                                          .at_ns = number * step_ns,
                                                          .is_key = number == 0,
                                                          .looked_at = threads});
            for (ThreadId thread = 1; thread <= threads; ++thread) {
                const Act now = script(thread, number);
                const bool has_moved =
                    number > 0 && (now.has_woken || script(thread, number - 1).sleep != now.sleep);
                const std::uint32_t covers_us = number == 0 ? 0 : step_us;
                round.looks.push_back({.thread = thread,
                                       .sleep = now.sleep,
                                       .covers_us = covers_us,
                                       .cpu_us = now.sleep == 0 ? covers_us : 0,
                                       .turns = has_moved ? 1U : 0U});
                if (now.sleep == 0) {
                    round.samples.push_back(
                        {.thread = thread, .stack = now.stack, .weight_ns = step_ns});
                }
            }
        }
    }

    /// At each round from `first` to `last`, the lock names this thread.
    void hold(SleepId wait, ThreadId holder, std::uint32_t first = 0, std::uint32_t last = 200) {
        for (Round& round : std::span(seen.rounds).subspan(first, last - first + 1)) {
            const SleepId own = round.looks.at(holder - 1).sleep;
            const auto sample = std::ranges::find(round.samples, holder, &ClockSample::thread);
            round.holdings.push_back(
                {.resource = seen.sleeps[wait].resource,
                 .waiters = 1,
                 .basis = Basis::named_by_lock,
                 .thread = holder,
                 .state = own == 0 ? HolderState::running : HolderState::asleep,
                 .stack = own == 0 ? sample->stack : seen.sleeps[own].stack});
        }
    }

    /// After every fifth round, `waker` of that round signals.
    void wake(SleepId wait, const std::function<ThreadId(std::uint32_t)>& waker) {
        const StackId signals = stack({"pthread_cond_signal"}, {"pass_on"});
        for (std::uint32_t number = 1; number + 1 < seen.rounds.size(); number += 5) {
            seen.rounds[number + 1].writes.push_back(
                {.armed_in = number, .sleep = wait, .writer = waker(number), .stack = signals});
        }
    }

    std::vector<Diagnosis> judge() {
        seen.totals = add_up(seen.rounds, seen.sleeps);
        seen.recorded.run.wall_ns = seen.totals.wall_ns();
        std::vector<Warning> warnings;
        profile = locklab::judge(seen, warnings);
        return profile.diagnoses.value_or(std::vector<Diagnosis>{});
    }

    ProfileVerdict verdict() {
        judge();
        return profile.run.verdict.value_or(ProfileVerdict::unknown);
    }

    [[nodiscard]] testing::AssertionResult says(const char* words) const {
        return testing::AssertionResult(profile.run.summary.find(words) != std::string::npos)
               << profile.run.summary;
    }

    Evidence seen;
    Profile profile;
};

} // namespace locklab::sampled
