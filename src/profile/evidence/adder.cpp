#include "profile/evidence/adder.hpp"

#include "profile/evidence/evidence.hpp"

#include <algorithm>

namespace locklab::sampled {
namespace {

constexpr std::size_t most_entries = 100'000;
constexpr std::size_t most_threads = 12'000;
constexpr std::size_t long_waits_per_stack = 8;

std::uint64_t in_ns(std::uint32_t microseconds) {
    return std::uint64_t{microseconds} * 1000;
}

std::uint64_t busy_ns(const Look& look) {
    return std::min(in_ns(look.cpu_us) + in_ns(look.queued_us), in_ns(look.covers_us));
}

/// How much of a look's time went to a wait that began or ended in it. The rest of that time is
/// taken to have been as busy as the thread usually is.
std::uint64_t part_in_wait(const Look& look, double busy_share) {
    const auto covered = static_cast<double>(in_ns(look.covers_us));
    const double outside = static_cast<double>(busy_ns(look)) / std::max(busy_share, 1e-6);
    // A thread that hardly runs gives too little to go by, and the middle is never far wrong.
    const double estimate = busy_share < 0.02 ? covered / 2 : covered - outside;
    return static_cast<std::uint64_t>(
        std::clamp(estimate, 0.0, covered - static_cast<double>(busy_ns(look))));
}

/// To wake, find that a timeout was all, and sleep again takes microseconds.
bool has_worked(const Look& look) {
    return look.has_done_io || look.cpu_us > 500 + (look.covers_us / 20);
}

} // namespace

bool Adder::is_full() const {
    return sleeps_.size() + samples_.size() >= most_entries;
}

SleepTotal& Adder::total_of(ThreadId thread, SleepId sleep) {
    if (is_full() && !sleeps_.contains({thread, sleep})) {
        totals_.is_full = true;
        sleep = unplaced_sleep;
    }
    return sleeps_.try_emplace({thread, sleep}, SleepTotal{.thread = thread, .sleep = sleep})
        .first->second;
}

/// For the rounds that left the thread out.
void Adder::sleep_on(ThreadState& state, std::uint64_t until_ns, std::uint32_t until_round) {
    if (state.sleep != 0 && until_round > state.round && until_ns > state.at_ns) {
        SleepTotal& total = total_of(state.total.thread, state.sleep);
        total.time_ns += until_ns - state.at_ns;
        total.looks += until_round - state.round;
        state.total.watched_ns += until_ns - state.at_ns;
        state.at_ns = until_ns;
    }
}

void Adder::end_wait(const ThreadState& state, std::uint64_t last_seen_ns, std::uint64_t ended_ns,
                     bool was_seen_to_end, StackId stack) {
    // One look alone says nothing of a wait's length.
    if (last_seen_ns <= state.wait_found_ns) {
        return;
    }
    std::vector<LongWait>& longest = long_waits_[stack];
    longest.push_back({.thread = state.total.thread,
                       .sleep = state.sleep,
                       .began_ns = state.total.waiting_since_ns,
                       .ended_ns = ended_ns,
                       .certain_ns = last_seen_ns - state.wait_found_ns,
                       .was_seen_to_begin = state.was_wait_seen_to_begin,
                       .was_seen_to_end = was_seen_to_end});
    if (longest.size() > long_waits_per_stack) {
        longest.erase(std::ranges::min_element(longest, {}, &LongWait::length_ns));
    }
}

void Adder::add_look(const Round& round, const Look& look, std::span<const Sleep> sleeps) {
    const auto [entry, is_new] = threads_.try_emplace(look.thread);
    ThreadState& state = entry->second;
    ThreadTotal& total = state.total;
    total.thread = look.thread;
    const std::uint64_t covers_ns = std::min(in_ns(look.covers_us), round.at_ns - totals_.begin_ns);
    const std::uint64_t from_ns = round.at_ns - covers_ns;
    sleep_on(state, from_ns, round.number - 1);
    if (covers_ns > 0) {
        total.watched_ns += covers_ns;
        total.cpu_ns += in_ns(look.cpu_us);
        total.queued_ns += in_ns(look.queued_us);
        total.turns += look.turns;
    }
    // Half of the time between two looks goes to each.
    for (const SleepId sleep : {state.sleep, look.sleep}) {
        if (sleep != 0) {
            total_of(look.thread, sleep).time_ns += covers_ns / 2;
        }
    }
    if (look.sleep != 0) {
        ++total_of(look.thread, look.sleep).looks;
    }
    const bool is_same_wait = look.sleep != 0 && look.sleep == state.sleep && look.turns == 0;
    const std::uint64_t in_wait_ns = std::min(part_in_wait(look, state.busy_share), covers_ns);
    const bool ends_long_wait = state.sleep != 0 && state.at_ns > state.wait_found_ns;
    if (look.presence == Presence::ended) {
        // It may have been killed where it slept, or have woken only to die.
        total.ended_ns = std::max<std::uint64_t>(round.at_ns, 1);
        if (state.sleep != 0) {
            end_wait(state, state.at_ns, state.at_ns, false, sleeps[state.sleep].stack);
        }
        state.sleep = 0;
        return;
    }
    if (state.sleep != 0 && !is_same_wait) {
        SleepTotal& ended = total_of(look.thread, state.sleep);
        ++ended.wakeups;
        ended.last_woke_ns = round.at_ns;
        end_wait(state, state.at_ns, state.at_ns + in_wait_ns, true, sleeps[state.sleep].stack);
    }
    if (look.sleep != 0 && !is_same_wait) {
        total.waiting_since_ns = round.at_ns - (ends_long_wait ? 0 : in_wait_ns);
        state.wait_found_ns = round.at_ns;
        state.was_wait_seen_to_begin = !is_new;
    }
    if (!is_same_wait && !ends_long_wait && look.covers_us > 0) {
        const double share =
            static_cast<double>(busy_ns(look)) / static_cast<double>(in_ns(look.covers_us));
        state.busy_share += (share - state.busy_share) / (total.watched_ns == covers_ns ? 1 : 8);
    }
    const bool has_moved = look.sleep != 0 && sleeps[look.sleep].stack != sleeps[total.sleep].stack;
    if (has_moved || has_worked(look) || total.sleep == 0) {
        total.sleep = 0;
        total.staying_since_ns = round.at_ns;
    }
    total.sleep = look.sleep != 0 ? look.sleep : total.sleep;

    state.sleep = look.sleep;
    state.at_ns = round.at_ns;
    state.round = round.number;
}

void Adder::add_sample(const ClockSample& sample) {
    SampleTotal place{.thread = sample.thread,
                      .stack = sample.stack,
                      .resource = sample.resource,
                      .action = sample.action};
    if (is_full() &&
        !samples_.contains({place.thread, place.stack, place.resource, place.action})) {
        totals_.is_full = true;
        place.stack = place.resource = 0;
    }
    SampleTotal& total =
        samples_.try_emplace({place.thread, place.stack, place.resource, place.action}, place)
            .first->second;
    ++total.count;
    total.weight_ns += sample.weight_ns;
    total.after_same_word += sample.follows == Follows::same_word ? 1 : 0;
    total.after_other_word += sample.follows == Follows::other_word ? 1 : 0;
}

void Adder::add(const Round& round, std::span<const Sleep> sleeps) {
    const bool is_first = totals_.rounds++ == 0;
    totals_.begin_ns = is_first ? round.at_ns : totals_.begin_ns;
    totals_.end_ns = round.at_ns;
    totals_.looks += round.looked_at;
    last_round_ = round.number;
    for (const Look& look : round.looks) {
        add_look(round, look, sleeps);
    }
    // The first round's samples are from before the time that is covered.
    if (!is_first) {
        totals_.probed_ns += round.probed_ns;
        for (const ClockSample& sample : round.samples) {
            add_sample(sample);
        }
    }
}

Totals Adder::totals(std::span<const Sleep> sleeps) const {
    Adder closed = *this;
    std::vector<ThreadTotal> threads;
    for (auto& [id, state] : closed.threads_) {
        if (state.sleep != 0) {
            closed.sleep_on(state, totals_.end_ns, last_round_);
            closed.end_wait(state, totals_.end_ns, totals_.end_ns, false,
                            sleeps[state.sleep].stack);
        } else if (!state.total.has_ended()) {
            state.total.waiting_since_ns = totals_.end_ns;
        }
        threads.push_back(state.total);
    }
    Totals totals = closed.totals_;
    totals.threads = std::move(threads);
    for (const auto& [key, total] : closed.sleeps_) {
        totals.sleeps.push_back(total);
    }
    for (const auto& [key, total] : closed.samples_) {
        totals.samples.push_back(total);
    }
    for (const auto& [stack, waits] : closed.long_waits_) {
        totals.long_waits.insert(totals.long_waits.end(), waits.begin(), waits.end());
    }
    return totals;
}

std::vector<ThreadId> Adder::make_room() {
    if (threads_.size() < most_threads && !is_full()) {
        return {};
    }
    std::vector<ThreadId> leaving;
    for (const auto& [id, state] : threads_) {
        if (state.total.has_ended() && id != 0) {
            leaving.push_back(id);
        }
    }
    std::ranges::sort(leaving, {}, [&](ThreadId id) { return threads_[id].total.watched_ns; });
    leaving.resize(leaving.size() * 3 / 4);
    std::ranges::sort(leaving);
    for (const ThreadId id : leaving) {
        const ThreadTotal own = threads_.extract(id).mapped().total;
        ThreadTotal& rest = threads_[0].total;
        rest.ended_ns = 1;
        rest.watched_ns += own.watched_ns;
        rest.cpu_ns += own.cpu_ns;
        rest.queued_ns += own.queued_ns;
        rest.turns += own.turns;
        for (auto at = sleeps_.lower_bound({id, 0});
             at != sleeps_.end() && at->first.first == id;) {
            const SleepTotal sleep = sleeps_.extract(at++).mapped();
            SleepTotal& sum = total_of(0, sleep.sleep);
            sum.looks += sleep.looks;
            sum.time_ns += sleep.time_ns;
            sum.wakeups += sleep.wakeups;
            sum.last_woke_ns = std::max(sum.last_woke_ns, sleep.last_woke_ns);
        }
        for (auto at = samples_.lower_bound({id, 0, 0, Action::work});
             at != samples_.end() && at->second.thread == id;) {
            auto node = samples_.extract(at++);
            std::get<0>(node.key()) = node.mapped().thread = 0;
            if (const auto moved = samples_.insert(std::move(node)); !moved.inserted) {
                SampleTotal& sum = moved.position->second;
                sum.count += moved.node.mapped().count;
                sum.weight_ns += moved.node.mapped().weight_ns;
                sum.after_same_word += moved.node.mapped().after_same_word;
                sum.after_other_word += moved.node.mapped().after_other_word;
            }
        }
    }
    return leaving;
}

Totals add_up(std::span<const Round> rounds, std::span<const Sleep> sleeps) {
    Adder adder;
    for (const Round& round : rounds) {
        adder.add(round, sleeps);
    }
    return adder.totals(sleeps);
}

} // namespace locklab::sampled
