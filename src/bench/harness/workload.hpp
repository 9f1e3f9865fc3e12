/// What a workload is, and how the engine drives one without knowing its type.
///
///     class MyWorkload {
///     public:
///         static WorkloadInfo info();
///         explicit MyWorkload(Setup& setup);
///         class Worker {                                    // copyable; one for each thread
///         public:
///             Worker(const MyWorkload& workload, ThreadSetup& thread);
///             template <class Locking> std::uint64_t run(const Locking& locking, PhaseLoop loop);
///             Delays delays() const;                        // optional
///             std::uint64_t reads() const;                  // optional
///         };
///         Audit audit(std::span<const Worker> workers, std::uint64_t operations) const;
///     };
#pragma once

#include "bench/harness/locking.hpp"
#include "bench/harness/roles.hpp"
#include "bench/harness/setup.hpp"

#include <atomic>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace locklab {

/// The check of a trial's work, made after every thread has stopped.
struct Audit {
    /// What is wrong; empty if nothing is.
    std::string problem{};
    std::uint64_t lost_updates = 0;

    static Audit of_total(std::uint64_t expected, std::uint64_t found) {
        if (found == expected) {
            return {};
        }
        const std::uint64_t lost = expected > found ? expected - found : 0;
        return {.problem = std::to_string(expected) + " updates were made but " +
                           std::to_string(found) + " were found",
                .lost_updates = lost};
    }
};

struct Delays {
    std::optional<Delay> hold{};
    std::optional<Delay> think{};
};

enum class Phase : std::uint32_t { warming, measuring, stopped };

/// Keeps a worker going for one batch of operations, or until the phase changes. The phase's line
/// is written twice in a trial, so checking it is a hit in the worker's own cache.
struct PhaseLoop {
    const std::atomic<Phase>* current;
    Phase runs_during;
    std::uint32_t batch = std::numeric_limits<std::uint32_t>::max();

    /// Returns how many steps were done. A step that returns false does not count.
    template <class Step>
    [[nodiscard]] std::uint64_t repeat(Step step) const {
        std::uint32_t left = batch;
        while (left != 0 && current->load(std::memory_order_relaxed) == runs_during) {
            if constexpr (std::is_void_v<decltype(step())>) {
                step();
                --left;
            } else {
                left -= step() ? 1U : 0U;
            }
        }
        return batch - left;
    }
};

/// A workload's state in one trial.
class Workload {
public:
    Workload() = default;
    Workload(const Workload&) = delete;
    Workload& operator=(const Workload&) = delete;
    virtual ~Workload() = default;

    /// Each thread calls this once, for itself. The result is what a Loop takes.
    virtual void* add_worker(ThreadSetup& thread) = 0;
    [[nodiscard]] virtual Delays delays(unsigned thread) const = 0;
    /// The part of a thread's operations, which were this many, that only read.
    [[nodiscard]] virtual double read_share(unsigned thread, std::uint64_t operations) const = 0;
    [[nodiscard]] virtual Audit audit(std::uint64_t operations) const = 0;
};

using WorkloadFactory = std::function<std::unique_ptr<Workload>(Setup&)>;
using Loop = std::uint64_t (*)(void* worker, const LockAccess& access, PhaseLoop loop);

/// One workload, compiled for one lock.
struct Program {
    WorkloadFactory make{};
    Loop timed = nullptr;
    /// The same work through Indirect locking. Null where there is no lock to watch.
    Loop watched = nullptr;
};

struct WorkloadInfo {
    std::string name;
    std::string summary;
    std::vector<Parameter> parameters;
    /// Whether running it with no lock can only lose updates, never crash or hang.
    bool survives_races = false;
    /// Why these values cannot go together, or nothing.
    std::optional<std::string> (*objection)(const Parameters&) = nullptr;
    /// Whether, with these values, a thread holds two locks at once. Null for never.
    bool (*holds_two_locks)(const Parameters&) = nullptr;
    /// For a plugin: its path, and the one program that serves every lock.
    std::string origin{};
    std::optional<Program> program{};
};

/// For WorkloadInfo::holds_two_locks.
inline bool always(const Parameters& /*parameters*/) {
    return true;
}

template <class Definition>
class WorkloadOf final : public Workload {
public:
    using Worker = Definition::Worker;

    explicit WorkloadOf(Setup& setup) : definition_(setup), workers_(setup.threads()) {}

    static std::unique_ptr<Workload> make(Setup& setup) {
        return std::make_unique<WorkloadOf>(setup);
    }

    void* add_worker(ThreadSetup& thread) override {
        void* place = thread.memory.allocate(sizeof(Worker), arch::isolation);
        return workers_[thread.index] = new (place) Worker(definition_, thread);
    }

    [[nodiscard]] Delays delays(unsigned thread) const override {
        if constexpr (requires { &Worker::delays; }) {
            return workers_[thread]->delays();
        } else {
            return {};
        }
    }

    [[nodiscard]] double read_share([[maybe_unused]] unsigned thread,
                                    [[maybe_unused]] std::uint64_t operations) const override {
        if constexpr (requires { &Worker::reads; }) {
            return static_cast<double>(workers_[thread]->reads()) /
                   static_cast<double>(std::max<std::uint64_t>(operations, 1));
        } else {
            return 0;
        }
    }

    [[nodiscard]] Audit audit(std::uint64_t operations) const override {
        std::vector<Worker> workers;
        workers.reserve(workers_.size());
        for (const Worker* worker : workers_) {
            workers.push_back(*worker);
        }
        return definition_.audit(workers, operations);
    }

private:
    Definition definition_;
    std::vector<Worker*> workers_;
};

/// The measured loop, compiled once for each workload and lock. It works on a copy of the worker,
/// whose fields can then stay in registers across the lock's barriers.
template <class Definition, class Locking>
[[gnu::flatten, gnu::aligned(64)]] std::uint64_t run_loop(void* worker, const LockAccess& access,
                                                          PhaseLoop loop) {
    auto& stored = *static_cast<Definition::Worker*>(worker);
    auto copy = stored;
    const std::uint64_t done = copy.run(Locking(access), loop);
    stored = copy;
    return done;
}

/// Data that only a lock protects. Its loads and stores are the plain ones, but they are neither
/// merged by the compiler nor undefined when the lock is absent or broken.
class Guarded {
public:
    [[nodiscard]] std::uint64_t get() const { return value_.load(std::memory_order_relaxed); }
    void set(std::uint64_t value) { value_.store(value, std::memory_order_relaxed); }
    void add(std::uint64_t amount) { set(get() + amount); }

private:
    std::atomic<std::uint64_t> value_;
};

} // namespace locklab
