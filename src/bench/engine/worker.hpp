/// One thread of a trial.
#pragma once

#include "bench/engine/pacer.hpp"
#include "bench/engine/region_sampler.hpp"
#include "bench/engine/stage.hpp"
#include "bench/engine/watcher.hpp"

#include <csignal>
#include <ctime>
#include <memory>
#include <optional>

#include <pthread.h>
#include <sys/resource.h>

namespace locklab {

/// Between batches, a worker moves the window's phase on when that is due, and starts and stops its
/// own meters. One that is stuck inside the lock cannot, so its timer prompts it with a signal.
class alignas(arch::isolation) Worker {
public:
    /// Starts the thread, which lives until the process ends.
    Worker(Stage& stage, unsigned index, std::uint64_t seed);

    // Once the stage's `finished` is done:

    /// Without its operations, which are in its slices.
    [[nodiscard]] const ThreadRecord& record() const { return record_; }
    [[nodiscard]] std::span<const Slice> slices() const { return timeline_->slices(); }
    /// Empty if the thread was never on a CPU within the window.
    [[nodiscard]] const std::vector<Count>& counts() const { return counts_; }
    /// Warm-up and wind-down included.
    [[nodiscard]] std::uint64_t all_operations() const { return all_operations_; }
    /// Each is null unless the trial is of its kind.
    [[nodiscard]] const Watcher* watcher() const { return watcher_; }
    [[nodiscard]] const RegionSampler* sampler() const { return sampler_; }
    [[nodiscard]] Pacer* pacer() const { return pacer_; }
    [[nodiscard]] bool owns_node_at(std::uintptr_t address) const {
        return node_memory_ && node_memory_->contains(address);
    }

private:
    void prepare();
    void wrap_lock_calls(Arena& memory);
    void work();
    void report();
    Phase follow_phase(Clock::time_point now);
    void switch_meters(Phase earlier, Phase phase);
    void set_prompt(Clock::time_point due);
    void on_prompt();
    [[nodiscard]] Transactions transactions() const;

    static void* thread_main(void* self);
    static void handle_prompt(int signal);

    Stage& stage_;
    unsigned index_;
    Random random_;
    std::vector<unsigned> cpus_;
    pthread_t thread_{};

    std::optional<Arena> node_memory_;
    std::optional<Arena> own_memory_;
    void* state_ = nullptr;
    LockAccess access_;
    LockAccess wrapped_access_;
    Watcher* watcher_ = nullptr;
    Nanoseconds watching_cost_{};
    RegionSampler* sampler_ = nullptr;
    Pacer* pacer_ = nullptr;
    std::optional<ThreadCounters> counters_;
    std::unique_ptr<WorkerTimeline> timeline_;
    timer_t prompt_timer_{};
    Clock::time_point prompt_is_for_{};

    Phase seen_ = Phase::warming;
    /// The signal handler acts only while this is set, so it never interrupts code that it shares.
    std::atomic<bool> is_in_batch_ = false;
    bool was_metered_ = false;
    rusage usage_at_start_{};
    std::chrono::nanoseconds cpu_time_at_start_{};

    ThreadRecord record_;
    std::vector<Count> counts_;
    std::uint64_t all_operations_ = 0;
};

} // namespace locklab
