/// The sleeps of a watch, gathered by what they wait for. These are the nodes of the wait graph.
#pragma once

#include "profile/analysis/subjects.hpp"
#include "result/diagnosis.hpp"

namespace locklab {

/// What one sleep shows by itself.
enum class Nature {
    lock,
    kernel_lock,
    /// On a condition, a semaphore or a bare futex: it depends on who wakes it.
    signal,
    /// On a timer, which may be between two tries.
    nap,
    /// On a pipe or a socket, for room to write or for a reply.
    channel,
    io,
    /// For a request, a connection or a signal from outside.
    input,
    /// For a thread or a child to end.
    join,
    /// A runtime's own, which is known to be idle.
    idle,
    unseen,
};

/// A thread that was seen to end one of a queue's waits.
struct Waking {
    sampled::ThreadId waker = 0;
    sampled::StackId stack = 0;
    /// The round just before, which shows what the waker was doing while others waited.
    std::size_t round = 0;
    bool calls_the_wait = false;
};

struct WaitQueue {
    WaitSubject subject{};
    Nature nature = Nature::unseen;
    /// The one with most of the time.
    sampled::SleepId main_sleep = 0;
    std::set<sampled::ResourceId> resources{};
    std::set<sampled::ThreadId> sleepers{};
    /// Those of them that were seen to wake, and how often.
    std::map<sampled::ThreadId, std::uint64_t> woken{};
    double time_ns = 0;
    std::uint64_t wakeups = 0;
    std::uint64_t last_woke_ns = 0;
    std::vector<Waking> wakings{};
    /// How often its word was watched, and nobody wrote to it.
    std::size_t silences = 0;
    /// The threads that use what it waits for: its sleepers, and those whose code takes it too.
    std::set<sampled::ThreadId> members{};

    // What the graph makes of it.
    ThreadActivity activity = ThreadActivity::unknown;
    /// For a pool: how many are inside at once, and the functions that they sleep in there. An
    /// empty name stands for running.
    unsigned cap = 0;
    std::set<std::string> inside{};
    /// For a bottleneck: the threads that are never idle, or else the process at the far end.
    std::set<sampled::ThreadId> awaited{};
    unsigned far_process = 0;
};

class Queues {
public:
    explicit Queues(const Scene& scene);

    [[nodiscard]] const Subjects& subjects() const { return subjects_; }
    /// Longest first.
    [[nodiscard]] std::vector<WaitQueue>& all() { return queues_; }
    [[nodiscard]] const std::vector<WaitQueue>& all() const { return queues_; }

    /// For a sleep that no total has, a blank one.
    [[nodiscard]] const WaitQueue& of(sampled::SleepId sleep) const {
        return positions_[sleep] < queues_.size() ? queues_[positions_[sleep]] : blank_;
    }

private:
    [[nodiscard]] Nature nature_of(sampled::SleepId id) const;
    [[nodiscard]] Nature nature_of_futex(sampled::SleepId id) const;
    void add_wakings();
    void add_members(WaitQueue& queue) const;

    const Scene* scene_;
    Subjects subjects_;
    std::vector<WaitQueue> queues_;
    std::vector<std::size_t> positions_;
    WaitQueue blank_;
};

} // namespace locklab
