/// All that a profile is judged from. It holds names, ids and times, and none of a program's data.
#pragma once

#include "profile/evidence/totals.hpp"
#include "result/profile.hpp"

#include <chrono>

namespace locklab::sampled {

inline constexpr std::chrono::nanoseconds default_stall = std::chrono::milliseconds(50);

/// The sleep of a thread whose place found no room in a table.
inline constexpr SleepId unplaced_sleep = 1;

struct Thread {
    ThreadId thread = 0;
    unsigned process = 0;
    /// The kernel's.
    unsigned id = 0;
    std::string name{};
};

/// Something that could not be seen, and what would show it.
struct Gap {
    enum class Of : std::uint8_t {
        sleeps,
        cpu,
        short_threads,
        goroutines,
        room,
        changed_file,
        holders,
        sockets
    };

    Of of = Of::sleeps;
    std::string text{};
};

struct Evidence {
    /// The run, with what the recorder added up if it was there.
    Profile recorded{};
    /// The shortest wait that counts as a stall.
    std::uint64_t stall_ns = default_stall.count();
    /// When the watch began, in milliseconds since 1970.
    std::uint64_t started_ms = 0;

    /// How many CPUs the program may use, and the size of their cache lines.
    unsigned cpus = 1;
    unsigned line_size = 64;
    /// How long the machine's CPUs were idle during the whole watch, in all.
    std::uint64_t idle_ns = 0;
    std::uint64_t threads_seen = 0;
    std::uint64_t processes_seen = 0;
    /// An ordinary user gets no clock samples of the kernel, but for some at its return.
    bool has_kernel_samples = false;
    /// How long a cgroup's CPU limit stopped the program's CPUs, and that cgroup.
    std::uint64_t throttled_ns = 0;
    std::string throttling_cgroup{};
    std::vector<Gap> gaps{};

    /// These two have a limit, and may be shorter than the counts above. Threads are in order.
    std::vector<Process> processes{};
    std::vector<Thread> threads{};
    Markers markers{};
    std::vector<Stack> stacks = std::vector<Stack>(1);
    std::vector<Resource> resources = std::vector<Resource>(1);
    std::vector<Sleep> sleeps = std::vector<Sleep>(unplaced_sleep + 1);

    Totals totals{};
    /// The latest, those around the longest waits for locks, and an even sample of the rest.
    std::vector<Round> rounds{};
    std::vector<Standstill> standstills{};
};

} // namespace locklab::sampled
