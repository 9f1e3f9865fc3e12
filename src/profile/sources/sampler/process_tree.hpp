/// The watched processes and their threads, as they come and go.
#pragma once

#include "profile/native/address_space.hpp"
#include "profile/native/unwinder.hpp"
#include "profile/sources/sampler/bursts.hpp"
#include "profile/sources/sampler/calls.hpp"
#include "profile/sources/sampler/thread_probe.hpp"

#include <set>

namespace locklab {

/// A stack at which a thread has slept.
struct KnownStack {
    std::uint64_t pc = 0;
    std::uint64_t stack_pointer = 0;
    Unwound unwound{};
    /// How much of the stack has the unwinder's slots.
    std::size_t size = 0;
    sampled::StackId id = 0;
};

/// Where a thread was found asleep.
struct Asleep {
    /// These two are absent without the right to read them.
    std::optional<proc::BlockedCall> call{};
    std::shared_ptr<const KnownStack> stack{};
    std::optional<FutexWait> futex{};
    /// Where the lock starts, or a locked file's inode.
    std::uint64_t lock_address = 0;
    sampled::SleepId sleep = 0;
    /// As far as is known, it has not run since.
    Instant since{};
    bool was_seen_twice = false;
    bool was_checked_for_stop = false;
};

/// A live thread.
struct Task {
    unsigned id = 0;
    /// As its own PID namespace numbers it, which is what a lock records.
    unsigned inner_id = 0;
    /// 0 for an outsider's.
    sampled::ThreadId record = 0;
    bool has_ended = false;
    /// Kept open for the first few hundred threads only.
    Descriptor schedstat;
    Descriptor syscall;

    std::optional<proc::SchedulerTimes> times;
    /// Voluntary and not, if the last look read them.
    std::optional<std::pair<unsigned, unsigned>> switch_counts;
    /// Its count of reads and writes, when it was last read.
    std::optional<std::uint64_t> io_calls;
    Instant last_io_check;
    Instant found;
    Instant last_look;
    Instant next_look;
    Instant last_ran;
    Instant last_futex_wait;
    Instant last_code_check;
    bool has_final_name = false;
    /// Of the time that it lately wanted a CPU, the part that it had none.
    double queued_share = 0;
    bool was_preempted = false;
    /// Its `syscall` file, as this round's first glance found it.
    std::optional<std::string> glanced;
    std::optional<Asleep> asleep;
    /// The latest first.
    std::vector<std::shared_ptr<const KnownStack>> known_stacks;
    /// Inside the thread's descriptor in the C library.
    std::optional<std::uint64_t> robust_list;

    /// Since the sampler last chose its pace.
    SwitchCount switching;

    std::unique_ptr<ThreadProbe> probe;
    /// Set while the probe is on only in bursts: its CPU time at the end of the last.
    std::optional<std::uint64_t> burst_cpu_ns;
    Instant probed_since;
    std::optional<ProbeSample> last_sample;
    /// The time of its last sample of plain work that was given a stack.
    std::uint64_t last_unwound_ns = 0;
};

struct WatchedProcess {
    unsigned id;
    Descriptor folder;
    AddressSpace memory;
    proc::Status status;
    /// 0 if it cannot be read.
    std::uint64_t pid_namespace = 0;
    bool is_in_another_namespace = false;
    /// Not a descendant: it is watched only because it holds a lock that one waits for.
    bool is_outsider = false;
    /// Its system calls have other numbers.
    bool is_32_bit = false;
    bool has_read_a_socket = false;
    std::map<unsigned, Task> tasks{};

    [[nodiscard]] Descriptor open_file(unsigned thread, const char* name) const;
    /// Through `kept`, if that is open.
    [[nodiscard]] std::optional<std::string> read_file(const Task& task, const char* name,
                                                       const Descriptor& kept = {}) const;
    // Each reads the thread as it is now.
    [[nodiscard]] proc::Status status_of(const Task& task) const;
    [[nodiscard]] std::optional<proc::SchedulerTimes> times_of(const Task& task) const;
    [[nodiscard]] std::optional<proc::BlockedCall> call_of(const Task& task) const;
    [[nodiscard]] bool has_run_since_look(const Task& task) const;
};

struct FoundTask {
    WatchedProcess* process = nullptr;
    Task* task = nullptr;
};

class Tables;

class ProcessTree {
public:
    /// With `only_descendants`, `root` itself is left out. The files of `kept_open` threads stay
    /// open.
    ProcessTree(unsigned root, bool only_descendants, std::size_t kept_open, Modules& modules,
                Tables& tables);

    /// Finds new threads and processes, and drops ended ones. It is cheap when the system has made
    /// none, unless `is_thorough`.
    void refresh(bool is_thorough);

    void add_outsider(unsigned process);

    /// A live thread, by its number in the PID namespace of `from`.
    FoundTask find(const WatchedProcess& from, unsigned inner_id);

    [[nodiscard]] std::map<unsigned, WatchedProcess>& processes() { return processes_; }
    [[nodiscard]] bool has_ended() const;
    [[nodiscard]] std::size_t task_count() const { return task_count_; }
    /// The CPU time of all their threads while watched, those too short-lived to be found included.
    [[nodiscard]] double cpu_ns() const { return cpu_ns_; }

private:
    void find_children();
    void add(unsigned id, bool is_outsider);
    void describe(WatchedProcess& process);
    void update_status(WatchedProcess& process);
    void update_tasks(WatchedProcess& process);

    unsigned root_;
    std::size_t kept_open_;
    Modules* modules_;
    Tables* tables_;
    Descriptor proc_;
    Descriptor load_;
    std::string last_id_made_;
    std::map<unsigned, WatchedProcess> processes_;
    /// Processes that are known not to be descendants.
    std::set<unsigned> unrelated_;
    std::size_t task_count_ = 0;
    double cpu_ns_ = 0;
};

} // namespace locklab
