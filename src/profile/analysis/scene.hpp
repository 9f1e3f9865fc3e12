/// Evidence, indexed for the questions that rules ask of it.
#pragma once

#include "profile/evidence/evidence.hpp"
#include "profile/runtimes/runtimes.hpp"

#include <algorithm>
#include <set>

namespace locklab {

/// A thread at one of the rounds that were kept.
struct ThreadState {
    bool is_alive = false;
    /// 0 if it is awake.
    sampled::SleepId sleep = 0;
    /// Since the round before.
    bool has_run = false;
    /// It spent more of that time waiting for a CPU than on one.
    bool is_queued = false;
    /// When this very wait was first seen.
    std::uint64_t since_ns = 0;
};

class Scene {
public:
    explicit Scene(const sampled::Evidence& seen);

    [[nodiscard]] const sampled::Evidence& evidence() const { return *evidence_; }
    [[nodiscard]] const sampled::Totals& totals() const { return evidence_->totals; }
    [[nodiscard]] double wall_ns() const { return std::max(totals().wall_ns(), 1.0); }

    [[nodiscard]] const sampled::Sleep& sleep(sampled::SleepId id) const {
        return evidence_->sleeps[id];
    }
    [[nodiscard]] const sampled::Resource& resource(sampled::ResourceId id) const {
        return evidence_->resources[id];
    }
    [[nodiscard]] const sampled::Stack& stack(sampled::StackId id) const {
        return evidence_->stacks[id];
    }

    // These three give a blank one for an id that is not known.
    [[nodiscard]] const sampled::Thread& thread(sampled::ThreadId id) const;
    [[nodiscard]] const sampled::ThreadTotal& total(sampled::ThreadId id) const;
    [[nodiscard]] const sampled::Process& process(unsigned id) const;

    [[nodiscard]] const StackMeaning& meaning(sampled::StackId stack,
                                              sampled::ResourceId resource) const;
    [[nodiscard]] const StackMeaning& meaning_of_sleep(sampled::SleepId id) const {
        return meaning(sleep(id).stack, sleep(id).resource);
    }

    /// The function that decided to wait, in a library or not. Empty if the stack lacks it.
    [[nodiscard]] const std::string& waiting_function(sampled::StackId stack,
                                                      sampled::ResourceId resource = 0) const;
    /// The outermost function of the program's: threads that share it do the same job.
    [[nodiscard]] const std::string& job_of(sampled::StackId stack) const;

    /// `round` is a position in the evidence's rounds.
    [[nodiscard]] ThreadState state(sampled::ThreadId thread, std::size_t round) const;
    /// That of its sleep, or else of its latest sample that has one.
    [[nodiscard]] sampled::StackId stack_at(sampled::ThreadId thread, std::size_t round) const;
    /// That of the first round from this number on.
    [[nodiscard]] std::size_t position_of(std::uint32_t round_number) const;

    /// From when a program that a signal ended may have been dying of it. Otherwise never.
    [[nodiscard]] std::uint64_t dying_since_ns() const;
    [[nodiscard]] bool lasted_to_the_end(const sampled::ThreadTotal& thread) const {
        return thread.thread != 0 && (!thread.has_ended() || thread.ended_ns >= dying_since_ns());
    }

    /// Whether a sleep is for the answer to something that its thread has sent.
    [[nodiscard]] bool awaits_reply(sampled::SleepId id) const {
        return sleep(id).follows_a_write || resource(sleep(id).resource).awaits_reply;
    }
    /// Whether it is for whatever comes next, as an event loop's is, and not for one peer.
    [[nodiscard]] bool awaits_any_client(sampled::SleepId id) const;

    /// The most threads that slept on it at once.
    [[nodiscard]] unsigned most_waiters(sampled::ResourceId id) const { return most_waiters_[id]; }
    /// Whether the program wants nearly all of its CPUs, or is held to fewer.
    [[nodiscard]] bool are_cpus_full() const { return are_cpus_full_; }

private:
    struct History {
        std::vector<std::pair<std::size_t, ThreadState>> states;
        std::vector<std::pair<std::size_t, sampled::StackId>> stacks;
    };

    void index_round(std::size_t position, std::vector<unsigned>& waiters);

    const sampled::Evidence* evidence_;
    std::map<sampled::ThreadId, History> histories_;
    std::map<unsigned, const sampled::Process*> processes_;
    std::vector<unsigned> most_waiters_;
    bool are_cpus_full_ = false;
    mutable std::map<std::pair<sampled::StackId, std::string_view>, StackMeaning> meanings_;
    mutable std::map<sampled::StackId, std::string> jobs_;
};

inline double ratio(auto part, auto whole) {
    return whole > 0 ? static_cast<double>(part) / static_cast<double>(whole) : 0;
}

/// The key with the largest value. The map must not be empty.
template <class Map>
const auto& largest_in(const Map& map) {
    return std::ranges::max_element(map, {}, [](const auto& entry) { return entry.second; })->first;
}

} // namespace locklab
