/// Every number that a rule's answer turns on, and why it is what it is.
#pragma once

#include <cstdint>

namespace locklab::thresholds {

// What is worth a diagnosis.

/// Of the active time, and also of one thread's whole time: the rare waits of a program that is
/// nearly idle would otherwise count.
inline constexpr double least_share = 0.05;
/// Atomic instructions take some time even on a line of their own.
inline constexpr double least_share_on_a_line = 0.10;
/// With fewer, one unlucky moment could be all of them.
inline constexpr std::uint64_t least_samples = 8;
/// Less is a hitch, such as any program has as it starts.
inline constexpr double least_time_ns = 30e6;
/// A pool is meant to make threads wait now and then, so it must cost more than a lock: this share
/// of the active time, and this many threads waiting on average.
inline constexpr double least_share_for_a_pool = 0.2;
inline constexpr double least_waiting = 0.5;
/// Every busy thread has a helper, such as a logger, that waits for it. Two are a queue.
inline constexpr double least_waiting_for_a_thread = 1.5;
/// A lone waiter counts if it works for this part of its time, as a pipeline's stage does.
inline constexpr double stage_busy_share = 0.1;
/// A thread that is woken less often is on call, and is not being fed.
inline constexpr double least_wakeups_per_s = 2;
/// From this part of the waiting on, what the holder does is the thing to fix.
inline constexpr double notable_for_a_holder = 0.3;
/// A few looks at the holder say little of the rest of the waiting.
inline constexpr double least_holder_coverage = 0.25;
/// A lock's other users are taken for its holders only if one is free for this part of the waiting.
inline constexpr double least_guess_coverage = 0.6;
/// If a thread holds the lock for this part of its running, any sample of it is in the hold.
inline constexpr double always_holding = 0.8;
/// One of the locks that a function uses is named alone from this part of their waiting on.
inline constexpr double distinct_lock_share = 0.15;
/// The recorder's name is used if that one lock has this part of the waiting.
inline constexpr double dominant_lock_share = 0.8;

// Who ends a wait.

/// Wakings that must be seen before their majority is believed.
inline constexpr std::size_t least_wakings = 3;
/// A pool is refilled by its users alone. Where tasks beget tasks, a few wakings come from outside.
inline constexpr double peers_share = 0.95;
/// If one thread does more of the waking, the others do not take turns with it: it feeds them.
inline constexpr double most_for_one_waker = 0.85;
/// Of the looks at which some wait, those at which another is inside. Hand-overs are the rest.
inline constexpr double always_inside = 0.85;
/// Of those looks, the ones with the number inside near the usual one.
inline constexpr double steady_at_cap = 0.7;
/// A place is inside the pool if this part of the wakers had just been there.
inline constexpr double inside_place_share = 0.12;
/// Where there is always somebody inside, at least this part of the naps lead only to another.
inline constexpr double failed_tries_share = 0.4;
/// While a worker waits for input this often, its pool has room for more.
inline constexpr double spare_worker_share = 0.3;
/// Housekeeping runs in some of the intervals between looks, and a producer in nearly all.
inline constexpr double undisturbed_share = 0.5;
/// A thread is never idle from this part of its time on. The rest is hand-overs and lost ticks.
inline constexpr double never_idle = 0.85;
/// With more of its CPUs wanted, more threads at work would only queue for them.
inline constexpr double cpus_full = 0.8;
/// A thread has time to spare if it waits this much for input or timers, directly or through
/// others.
inline constexpr double spare_time_share = 0.1;
/// On a pipe, a reply that takes longer than this is more likely the next request.
inline constexpr double slowest_reply_ns = 1e9;
/// Only this many of the longest queues are followed, which bounds the time to judge.
inline constexpr std::size_t most_queues = 48;

// Starvation.

/// A writer that has waited this long, while readers come and go, is passed over.
inline constexpr double passed_over_ns = 100e6;
/// For a mutex: a wait as long as this many holds by every other thread.
inline constexpr double starving_turns = 100;

// Cache lines.

/// Samples that followed another CPU's: at least this many, and this part of the line's.
inline constexpr std::uint64_t least_crossings = 3;
inline constexpr double least_crossing_share = 0.2;
/// Sharing is false if other words were followed this many times as often as the same word.
inline constexpr std::uint64_t false_sharing_ratio = 3;
/// Atomics count as part of the waiting for their lock if that is at least this part of them.
inline constexpr double waiting_beside_atomics = 0.2;

// Stalls and hangs.

/// A lock with waiters at fewer of the looks is free most of the time, and its trouble is stalls.
inline constexpr double rare_presence = 0.3;
/// Its ends are estimates, so this part of a stall must lie between looks that found it.
inline constexpr double certain_part_of_stall = 0.25;
/// A thread is stuck only after this long, which a busy machine does not explain,
inline constexpr double least_stuck_ns = 800e6;
/// and for half of the watch, or in a long watch for this long,
inline constexpr double surely_stuck_ns = 5e9;
/// and for this many times the longest wait that has ended at the same place.
inline constexpr double stuck_over_usual = 3;
/// Thousands of threads take a while to be killed.
inline constexpr double dying_ns = 400e6;
/// Ending a program or a watch takes more: a pause of a second or two is only a stall.
inline constexpr double stuck_to_end_ns = 4e9;
/// A deadlock is announced after 0.7 s, so one that then ended has left a wait at least this long.
inline constexpr double announced_wait_ns = 500e6;
/// A thread that uses less of a CPU than this, and only on timers, is keeping house.
inline constexpr double housekeeping_share = 0.02;
/// One unread connection may be a stream that is only written to.
inline constexpr unsigned least_unattended = 2;

// Accounting.

/// A hypervisor's theft of the CPU looks like sleep, and must not all fall on a few looks.
inline constexpr double most_sleep_per_seen = 2;
/// But a thread that switches this often does sleep, in naps so short that looks mostly miss them.
inline constexpr double brief_turn_ns = 1e6;
/// A crowd of threads that start, queue for CPUs and end can queue for any time at all.
inline constexpr double short_life_ns = 250e6;
/// Samples just after system calls that it takes to say which calls the kernel's time went to.
inline constexpr std::uint64_t least_call_samples = 3;
/// Looks with switch counts that it takes to model the delay after a wake-up.
inline constexpr std::size_t least_switch_counts = 20;

/// At a million locks a second in each thread, the recorder's tens of nanoseconds begin to tell.
inline constexpr double distorting_locks_per_s = 1e6;

// An all-clear.

/// No all-clear if this much of the active time was lost, or could have been unseen.
inline constexpr double notable_loss = 0.1;
/// Spinning cannot hold a program back unless it takes this part of a CPU.
inline constexpr double notable_cpu = 0.2;
/// Nor if unexplained sleep comes to this part of the active time, and of one thread's.
inline constexpr double notable_unexplained = 0.25;
inline constexpr std::uint64_t least_looks = 10;
inline constexpr double least_watch_ns = 100e6;
/// A lock that is held for less of the run bounds the speed-up above 8, which is seldom the limit.
inline constexpr double least_serial_share = 0.125;
/// Holds are stretched by preemption if the wait for CPUs is this part of them.
inline constexpr double stretching_share = 0.25;

} // namespace locklab::thresholds
