/// The watched processes and their threads, as they come and go.
#pragma once

#include "profile/native/address_space.hpp"
#include "profile/sources/sampler/bursts.hpp"
#include "profile/sources/sampler/thread_probe.hpp"

#include <set>

namespace locklab {

/// Where a thread was found asleep.
struct Asleep {
    /// Absent without the right to read it.
    std::optional<proc::BlockedCall> call;
    samples::StackId stack = 0;
    samples::WordId word = 0;
    /// Its entry in the log's sleeps.
    std::size_t entry = 0;
    /// As far as is known, it has not run since.
    Instant since;
    /// Up to here the wait has been counted as passed over.
    Instant passed_over_until;
};

/// A live thread.
struct Task {
    unsigned id = 0;
    /// As its own PID namespace numbers it, which is what a lock records.
    unsigned inner_id = 0;
    samples::ThreadId record = 0;
    bool has_ended = false;
    /// Kept open for the first few hundred threads only.
    Descriptor schedstat;
    Descriptor syscall;

    std::optional<proc::SchedulerTimes> times;
    Instant last_look;
    Instant next_look;
    Instant last_ran;
    /// The time that the last look stands for, or 0 if this round did not look at it.
    double look_weight_ns = 0;
    /// Of the time that it lately wanted a CPU, the part that it had none.
    double queued_share = 0;
    std::optional<Asleep> asleep;
    /// Inside the thread's descriptor in the C library.
    std::optional<std::uint64_t> robust_list;

    /// Since the sampler last chose its pace.
    SwitchCount switching;

    std::unique_ptr<ThreadProbe> probe;
    /// Set while the probe is on only in bursts: its CPU time at the end of the last.
    std::optional<std::uint64_t> burst_cpu_ns;
    Instant probed_since;
    std::optional<ProbeSample> last_sample;
    /// From 1: that sample's entry in the log.
    std::uint32_t last_busy = 0;
};

struct Process {
    unsigned id;
    Descriptor folder;
    AddressSpace memory;
    proc::Status status;
    /// 0 if it cannot be read.
    std::uint64_t pid_namespace = 0;
    bool is_in_another_namespace = false;
    /// Not a descendant: it is watched only because it holds a lock that one waits for.
    bool is_outsider = false;
    std::map<unsigned, Task> tasks{};
};

struct FoundTask {
    Process* process = nullptr;
    Task* task = nullptr;
};

class SampleLog;

class ProcessTree {
public:
    /// With `only_descendants`, `root` itself is left out.
    ProcessTree(unsigned root, bool only_descendants, Modules& modules, SampleLog& log);

    /// Finds new threads and processes, and drops ended ones. It is cheap when the system has made
    /// none, unless `is_thorough`.
    void refresh(bool is_thorough);

    void add_outsider(unsigned process);

    /// A live thread, by its number in the PID namespace of `from`.
    FoundTask find(const Process& from, unsigned inner_id);

    [[nodiscard]] std::map<unsigned, Process>& processes() { return processes_; }
    [[nodiscard]] bool has_ended() const;
    [[nodiscard]] std::size_t task_count() const { return task_count_; }
    /// The CPU time of all their threads while watched, those too short-lived to be found included.
    [[nodiscard]] double cpu_ns() const { return cpu_ns_; }

    static Descriptor open_file(const Process& process, unsigned thread, const char* name);

private:
    void find_children();
    void add(unsigned id, bool is_outsider);
    void update_status(Process& process);
    void update_tasks(Process& process);

    unsigned root_;
    Modules* modules_;
    SampleLog* log_;
    Descriptor proc_;
    Descriptor load_;
    std::string last_id_made_;
    std::map<unsigned, Process> processes_;
    /// Processes that are known not to be descendants.
    std::set<unsigned> strangers_;
    std::size_t task_count_ = 0;
    double cpu_ns_ = 0;
};

} // namespace locklab
