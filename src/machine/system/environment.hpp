/// What the kernel says about things that distort a measurement. This only reads.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace locklab {

std::string host_name();
std::string kernel_release();

struct CpuQuota {
    /// CPUs' worth of time.
    double cpus = 0;
    /// The cgroup that sets it, as a folder.
    std::string folder;
    /// The file that holds it, and the value that would lift it.
    std::string file;
    std::string unlimited;

    /// How often the cgroup has been throttled so far.
    [[nodiscard]] std::uint64_t throttle_count() const;
};

struct IdleState {
    std::string name;
    std::uint64_t exit_us = 0;
};

struct Environment {
    /// Those in use on the CPUs asked about. Empty if the kernel does not control frequency.
    std::set<std::string> governors;
    std::optional<bool> turbo;
    /// A shell command that turns turbo off.
    std::string turbo_off;
    /// The tightest on the way from this process's cgroup up to the root.
    std::optional<CpuQuota> quota;
    std::optional<bool> numa_balancing;
    std::string clock_source;
    /// The slowest to leave, of those that the CPUs asked about may enter.
    std::optional<IdleState> deepest_idle_state;

    /// `root` is put before /sys and /proc, so that tests can describe other machines.
    static Environment read(const std::vector<unsigned>& cpus, const std::string& root = "");
};

/// How some CPUs were used over a period, in CPUs' worth.
struct Activity {
    double other_processes = 0;
    double stolen = 0;
    unsigned cpus = 0;
};

/// A reading of the kernel's time accounts.
struct TimeAccounts {
    using Seconds = std::chrono::duration<double>;

    std::chrono::steady_clock::time_point when;
    Seconds busy{};
    Seconds stolen{};
    /// This process, and the children it has waited for.
    Seconds own{};
    unsigned cpus = 0;

    static TimeAccounts read(const std::vector<unsigned>& cpus, const std::string& root = "");

    /// Nothing if the period is too short for the kernel's 10 ms ticks to say much.
    [[nodiscard]] std::optional<Activity> since(const TimeAccounts& earlier) const;
};

} // namespace locklab
