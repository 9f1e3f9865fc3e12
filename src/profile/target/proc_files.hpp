/// The kernel's files about a process, as proc(5) describes them.
#pragma once

#include "base/os/descriptor.hpp"

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace locklab::proc {

/// Empty on failure, with errno set.
Descriptor open_in(const Descriptor& folder, const std::string& name);

/// Why a file could not be opened for lack of descriptors or memory since the last call: an errno,
/// or 0. To its reader such a file looks like that of a thread that has ended.
int take_shortage();

/// From the start of a file that is at most a page long. Nothing on failure, with errno set.
std::optional<std::string> read_short(const Descriptor& file);
std::optional<std::string> read_whole(const Descriptor& file);

/// The entries of a folder whose names are numbers.
std::vector<unsigned> numbers_in(const Descriptor& folder, const std::string& name);

struct SchedulerTimes {
    std::uint64_t cpu_ns = 0;
    std::uint64_t queued_ns = 0;
    /// How often it has been given a CPU.
    std::uint64_t turns = 0;

    bool operator==(const SchedulerTimes&) const = default;
};

SchedulerTimes parse_schedstat(std::string_view text);
/// A kernel may be built without them.
bool has_scheduler_times();

struct BlockedCall {
    /// Negative outside a system call, as in a page fault.
    long number = -1;
    std::array<std::uint64_t, 6> arguments{};
    std::uint64_t stack_pointer = 0;
    std::uint64_t pc = 0;

    bool operator==(const BlockedCall&) const = default;
};

/// Nothing for a thread that is running, or waiting for a CPU.
std::optional<BlockedCall> parse_syscall(std::string_view text);

struct Status {
    std::string name;
    char state = '?';
    unsigned parent = 0;
    /// Where it runs, or last ran.
    int cpu = -1;
    bool is_kernel_thread = false;
    bool forked_without_exec = false;
    /// Cloned with no signal for its parent, as LeakSanitizer's helper is. An exec undoes that.
    bool is_like_a_thread = false;
    bool catches_termination = false;
    /// Of all its threads, the ended ones too.
    double cpu_ns = 0;
    double reaped_children_cpu_ns = 0;
    /// Changes at each exec.
    std::uint64_t stack_start = 0;

    [[nodiscard]] bool is_stopped() const { return state == 'T' || state == 't'; }
    [[nodiscard]] bool has_ended() const { return state == 'Z' || state == 'X'; }
};

Status parse_stat(std::string_view text);
/// Of the process or thread whose folder is `name`. Its state is '?' if it cannot be read.
Status read_status(const Descriptor& folder, const std::string& name);

/// How long this machine's CPUs have been idle, in all.
std::optional<double> read_idle_ns();

/// The numbers after a label in `status`, such as "NSpid:".
std::vector<unsigned> numbers_after(std::string_view status, std::string_view label);

struct Region {
    std::uint64_t start = 0;
    std::uint64_t end = 0;
    std::uint64_t offset = 0;
    std::uint64_t device = 0;
    std::uint64_t inode = 0;
    bool is_code = false;
    bool is_shared = false;
    std::string path{};
};

/// In order. Leaves out anonymous private data, such as the heap and stacks.
std::vector<Region> parse_maps(std::string_view text);

} // namespace locklab::proc
