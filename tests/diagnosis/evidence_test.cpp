#include "base/error/error.hpp"
#include "diagnosis/staging.hpp"
#include "profile/evidence/file.hpp"
#include "profile/evidence/journal.hpp"
#include "report/formats/kinds.hpp"

#include <rapidcheck.h>

#include <random>

namespace locklab::sampled {
namespace {

class Kept : public Staged {
protected:
    /// Threads come and go, sleep here and there, and are left out of rounds in which they sleep
    /// on.
    void play_at_random(std::uint32_t seed) {
        std::mt19937 random(seed);
        const std::array sleeps{SleepId{0}, mutex({"deposit"}, "bank"), condition({"borrow"}),
                                nap({"tick"})};
        std::map<ThreadId, SleepId> alive;
        seen.rounds.clear();
        seen.threads.clear();
        for (std::uint32_t number = 0; number < 60; ++number) {
            Round& round = seen.rounds.emplace_back(Round{.number = number,
                                                          .at_ns = number * step_ns,
                                                          .is_key = number == 0,
                                                          .looked_at = 1});
            for (auto& [thread, last] : std::map(alive)) {
                const auto cpu_us = static_cast<std::uint32_t>(random() % (step_us / 2));
                if (random() % 16 == 0) {
                    round.looks.push_back({.thread = thread, .presence = Presence::ended});
                    alive.erase(thread);
                } else if (last == 0 || random() % 2 == 0) {
                    alive[thread] = sleeps.at(random() % sleeps.size());
                    round.looks.push_back({.thread = thread,
                                           .sleep = alive[thread],
                                           .covers_us = step_us,
                                           .cpu_us = cpu_us,
                                           .queued_us = cpu_us / 2,
                                           .turns = 1});
                    round.samples.push_back({.thread = thread, .weight_ns = step_ns});
                }
            }
            const ThreadId born = number + 1;
            seen.threads.push_back({.thread = born, .process = 1, .id = born});
            round.looks.push_back({.thread = born, .presence = Presence::first_seen});
            alive[born] = 0;
        }
    }

    std::string saved() {
        judge();
        Result result;
        result.payload = seen;
        return write_result(result, evidence_codec());
    }

    static Profile reopened(const std::string& text) {
        Result result = from_json(text, "file", {evidence_codec()});
        return locklab::judge(result.as<Evidence>(), result.warnings);
    }

    static std::string as_json(const Profile& judged) {
        Result result;
        result.payload = judged;
        return to_json(result);
    }
};

TEST_F(Kept, NoTimeIsInventedHoweverThreadsComeAndGo) {
    EXPECT_TRUE(rc::check([&](std::uint32_t seed) {
        play_at_random(seed);
        double shares = 0;
        for (const Diagnosis& diagnosis : judge()) {
            shares += diagnosis.share;
        }
        RC_ASSERT(shares <= 1.0001);
        double cpu_ns = 0;
        double lives_ns = 0;
        for (const ThreadTotal& thread : seen.totals.threads) {
            RC_ASSERT(thread.watched_ns <= seen.totals.end_ns - ((thread.thread - 1) * step_ns));
            cpu_ns += static_cast<double>(thread.cpu_ns);
            lives_ns += static_cast<double>(thread.watched_ns);
        }
        double booked_ns = 0;
        for (const ActivityTime& time : profile.thread_time.value_or(ThreadTime{}).activities) {
            RC_ASSERT(time.activity != ThreadActivity::working ||
                      std::abs(time.time_ns - cpu_ns) < 1e3);
            booked_ns += time.time_ns;
        }
        RC_ASSERT(booked_ns <= lives_ns + 1e3);
        std::uint64_t grouped = 0;
        for (const ThreadGroup& group :
             profile.thread_groups.value_or(std::vector<ThreadGroup>{})) {
            grouped += group.threads;
        }
        RC_ASSERT(grouped == seen.threads.size());
    }));
}

TEST_F(Kept, SavedEvidenceIsJudgedAsTheLiveOneWas) {
    play_at_random(1);
    const std::string text = saved();
    EXPECT_EQ(as_json(reopened(text)), as_json(profile));
}

TEST_F(Kept, AFileWithAnyNumberChangedIsRefusedOrJudged) {
    play_at_random(2);
    const std::string text = saved();
    std::mt19937 random(text.size());
    int refused = 0;
    for (int trial = 0; trial < 400; ++trial) {
        std::string damaged = text;
        const std::size_t at = damaged.find_first_of("0123456789", random() % (text.size() - 400));
        damaged.replace(at, damaged.find_first_not_of("0123456789", at) - at,
                        std::array{"0", "1", "7", "70000", "4294967295", "999999999999999999"}.at(
                            random() % 6));
        try {
            reopened(damaged);
        } catch (const Error&) {
            ++refused;
        }
    }
    EXPECT_GT(refused, 40);
    EXPECT_LT(refused, 400);
}

TEST_F(Kept, ANewerFormatIsRefusedByName) {
    play_at_random(3);
    std::string text = saved();
    const std::string field = "\"evidence_version\": ";
    text.replace(text.find(field) + field.size(), 1, "2");
    EXPECT_THROW(reopened(text), Error);
}

TEST_F(Kept, ALongWatchKeepsItsTotalsItsLatestRoundsAndItsWorstStallInBoundedRoom) {
    constexpr std::uint32_t rounds = 20'000;
    constexpr std::size_t room = 5000;
    const SleepId wait = mutex({"count"}, "stats");
    const SleepId purges = nap({"purge"});
    play(
        2,
        [=](ThreadId thread, std::uint32_t round) {
            return Act{.sleep = round > 7003 && round <= 7015
                                    ? std::array{wait, purges}.at(thread - 1)
                                    : 0};
        },
        rounds);
    hold(wait, 2, 7004, 7015);
    Journal journal(room);
    for (Round& round : std::exchange(seen.rounds, {})) {
        round.is_key = journal.wants_key_round(round.at_ns);
        journal.add(round, seen);
    }
    journal.copy_to(seen);
    EXPECT_LT(seen.rounds.size(), room / 4);
    EXPECT_EQ(seen.rounds.back().number, rounds);
    EXPECT_EQ(seen.totals.threads.at(0).watched_ns, rounds * step_ns);
    std::vector<Warning> warnings;
    profile = locklab::judge(seen, warnings);
    EXPECT_TRUE(says("held in purge"));

    journal.copy_to(seen, (rounds - 100) * step_ns);
    EXPECT_GE(seen.totals.wall_ns(), 100.0 * step_ns);
    EXPECT_LT(seen.totals.wall_ns(), 200.0 * step_ns);
}

TEST_F(Kept, EndedThreadsMakeRoomWithoutLosingTheirTime) {
    constexpr std::uint32_t threads = 30'000;
    const SleepId wait = mutex({"count"});
    Journal journal;
    for (std::uint32_t number = 0; number <= threads; ++number) {
        Round round{.number = number,
                    .at_ns = number * step_ns,
                    .is_key = journal.wants_key_round(number * step_ns)};
        seen.threads.push_back({.thread = number + 1});
        round.looks.push_back(
            {.thread = number + 1, .sleep = wait, .presence = Presence::first_seen});
        if (number > 0) {
            round.looks.push_back({.thread = number,
                                   .presence = Presence::ended,
                                   .covers_us = step_us,
                                   .cpu_us = 100,
                                   .turns = 1});
        }
        journal.add(round, seen);
    }
    journal.copy_to(seen);
    EXPECT_LT(seen.threads.size(), threads / 2);
    std::uint64_t cpu_ns = 0;
    for (const ThreadTotal& thread : seen.totals.threads) {
        cpu_ns += thread.cpu_ns;
    }
    EXPECT_EQ(cpu_ns, threads * std::uint64_t{100'000});
}

} // namespace
} // namespace locklab::sampled
