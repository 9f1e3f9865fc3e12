/// What the sampler saw, and when. Times count from the start of the watch.
#pragma once

#include "profile/evidence/identities.hpp"

namespace locklab::sampled {

enum class Presence : std::uint8_t { present, first_seen, ended };

/// One thread at one instant, and the scheduler's account of it since it was last looked at.
struct Look {
    ThreadId thread = 0;
    /// 0 if it is running, or waiting for a CPU.
    SleepId sleep = 0;
    Presence presence = Presence::present;
    std::uint32_t covers_us = 0;
    std::uint32_t cpu_us = 0;
    std::uint32_t queued_us = 0;
    /// How often it was given a CPU. With none, a thread that slept is still in the same wait.
    std::uint32_t turns = 0;
    /// How often it gave one up, and lost one. Read only while threads queue for CPUs.
    std::uint32_t sleeps = 0;
    std::uint32_t preemptions = 0;
    /// It has read or written between two timed waits at this place. Checked a few times a second.
    bool has_done_io = false;
};

enum class HolderState : std::uint8_t { running, preempted, asleep, stopped };

/// How a thread is known to have to do with a lock.
enum class Basis : std::uint8_t {
    /// The lock names no thread.
    none,
    named_by_lock,
    /// Its callers have taken a read lock and not given it back, and the number of such fits.
    reads_by_code,
    /// Its callers take this lock, but may have given it back.
    uses_by_code,
};

/// A lock that threads were waiting for, and one thread that held it.
struct Holding {
    ResourceId resource = 0;
    std::uint32_t waiters = 0;
    std::uint32_t readers = 0;
    Basis basis = Basis::none;
    ThreadId thread = 0;
    HolderState state = HolderState::running;
    StackId stack = 0;
    /// If not, the stack is the thread's latest, and may be from before it took the lock.
    bool is_stack_current = true;
};

enum class Action : std::uint8_t {
    work,
    /// In a loop that only waits.
    spin,
    atomic,
    /// An atomic instruction that a waiting loop repeats, or that succeeded at once.
    atomic_in_spin,
    /// In a system call, or just back from one. A futex call has a resource.
    system_call,
    /// In a futex call that wakes the waiters on its resource.
    wake,
};

/// What an atomic instruction closely followed on its cache line, from another CPU.
enum class Follows : std::uint8_t { nothing, same_word, other_word };

/// Only some samples of plain work have a stack.
struct ClockSample {
    ThreadId thread = 0;
    StackId stack = 0;
    ResourceId resource = 0;
    Action action = Action::work;
    Follows follows = Follows::nothing;
    /// The CPU time that it stands for. A sample from a burst stands for several periods.
    std::uint64_t weight_ns = 0;
};

/// A thread wrote to a word on which another was asleep, as it must do to wake it.
struct WordWrite {
    /// The round after which the word was first watched. Each thread's first write is seen.
    std::uint32_t armed_in = 0;
    ThreadId sleeper = 0;
    SleepId sleep = 0;
    /// 0 if nobody wrote to it for as long as it was watched.
    ThreadId writer = 0;
    StackId stack = 0;
    /// The writer's code had called the function in which the sleeper waits, and went on from there
    /// to this write by a direct call.
    bool calls_the_wait = false;
};

/// Everything from one visit to the threads. One that has slept on in the same wait is left out,
/// except from a key round, with which the rounds after it can be read on their own.
struct Round {
    std::uint32_t number = 0;
    std::uint64_t at_ns = 0;
    bool is_key = false;
    /// How many threads were looked at, and the CPU time that clock samples covered, since the
    /// last.
    std::uint32_t looked_at = 0;
    std::uint64_t probed_ns = 0;
    std::vector<Look> looks{};
    std::vector<Holding> holdings{};
    std::vector<ClockSample> samples{};
    /// Those of one watched word are together, earliest first.
    std::vector<WordWrite> writes{};

    [[nodiscard]] std::size_t size() const {
        return 4 + looks.size() + holdings.size() + samples.size() + writes.size();
    }
};

enum class HolderLoss : std::uint8_t { none, thread_ended, process_ended, left_behind_by_fork };

/// A thread that has been in one wait with no timeout for a long time. Ids are the kernel's.
struct Blocked {
    unsigned process = 0;
    unsigned thread = 0;
    SleepId sleep = 0;
    /// Only a thread of its own process can end this wait.
    bool is_private = true;
    /// The thread that holds the lock, or whose end is awaited. 0 if nothing records it.
    unsigned holder = 0;
    HolderLoss loss = HolderLoss::none;
    /// For an rwlock: how many read locks are held, and whether this thread's callers took one
    /// while no free thread's did.
    unsigned readers = 0;
    bool took_read_lock = false;

    bool operator==(const Blocked&) const = default;
};

/// Blocked threads, none of which moved while all were being read: it is true of one instant.
struct Standstill {
    std::vector<Blocked> blocked{};
    /// Processes that have no other thread.
    std::vector<unsigned> whole_processes{};

    bool operator==(const Standstill&) const = default;
};

} // namespace locklab::sampled
