#include "teaching/model/contest.hpp"

#include "base/os/interrupt.hpp"
#include "base/stats/fairness.hpp"
#include "base/stats/random.hpp"
#include "bench/catalog/own_locks.hpp"
#include "bench/harness/locking.hpp"
#include "machine/system/memory.hpp"
#include "teaching/model/platform.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace locklab {
namespace {

enum class Activity { thinking, acquiring, holding, releasing };

class Referee {
public:
    explicit Referee(const Contest& contest)
        : contest_(contest), simulator_(contest.cores, *contest.costs, contest.protocol),
          threads_(contest.cores.size()),
          warm_up_(std::max<std::uint64_t>(100, 4 * threads_.size())),
          // Long enough for every node of a NUMA lock to have its run of 64 turns, twice.
          measured_(std::max<std::uint64_t>(2000, 16 * threads_.size())) {
        // A saturated FIFO lock keeps its first order for ever, so that must not be node by node.
        start_order_.resize(threads_.size());
        std::iota(start_order_.begin(), start_order_.end(), 0U);
        Random(contest.seed).shuffle(std::span(start_order_));
        std::map<std::optional<unsigned>, unsigned> numbers;
        ModelPlatform::node_of_core.clear();
        for (const Cpu& core : contest.cores) {
            ModelPlatform::node_of_core.push_back(
                numbers.try_emplace(core.node, numbers.size()).first->second);
        }
        lock_ = memory_.allocate(contest.lock->size,
                                 std::max(contest.lock->alignment, arch::isolation));
        contest.lock->construct(lock_, memory_);
        data_ = static_cast<std::byte*>(
            memory_.allocate((contest.lines + 1) * arch::isolation, arch::isolation));
        for (Thread& thread : threads_) {
            thread.node = contest.lock->make_node(thread.memory);
        }
    }

    void run(CaseResult& result) {
        simulator_.run([this](unsigned core) { take_turns(core); },
                       [this](const Simulator::Event& event) { observe(event); });
        if (overlapped_) {
            throw std::logic_error("a modelled lock let two threads in");
        }
        if (interrupting_signal() == 0) {
            report(result);
        }
    }

private:
    struct Thread {
        Arena memory{{}, 0};
        void* node = nullptr;
        Activity activity = Activity::thinking;
        std::uint64_t acquisitions = 0;
        /// Its traffic in lock() since release number `release` began.
        Traffic since_release{};
        std::uint64_t release = 0;
    };

    [[nodiscard]] bool in_window() const {
        return acquisitions_ >= warm_up_ && acquisitions_ < warm_up_ + measured_;
    }

    void take_turns(unsigned core) {
        Thread& thread = threads_[core];
        Random random(contest_.seed + (std::uint64_t{core} << 32U));
        // Evenly spread at the start. A few nanoseconds of jitter then keep them out of lockstep.
        simulator_.work_for(std::max(contest_.think_ns, 100.0) * start_order_[core] /
                            static_cast<double>(threads_.size()));
        while (acquisitions_ < warm_up_ + measured_ && interrupting_signal() == 0) {
            simulator_.work_for(random.below(500) / 100.0);
            thread.activity = Activity::acquiring;
            contest_.lock->calls.acquire(lock_, thread.node);
            note_acquisition(core);
            for (unsigned line = 0; line < contest_.lines; ++line) {
                simulator_.access(data_ + (line * arch::isolation), Operation::store);
            }
            simulator_.work_for(contest_.hold_ns);
            note_release(thread);
            contest_.lock->calls.release(lock_, thread.node);
            thread.activity = Activity::thinking;
            simulator_.work_for(contest_.think_ns);
        }
    }

    void note_acquisition(unsigned core) {
        Thread& thread = threads_[core];
        overlapped_ = overlapped_ || std::exchange(held_, true);
        thread.activity = Activity::holding;
        if (in_window()) {
            ++thread.acquisitions;
            handoffs_ += core == last_holder_ ? 0U : 1U;
            node_handoffs_ +=
                contest_.cores[core].node == contest_.cores[last_holder_].node ? 0U : 1U;
            handover_ += thread.release == releases_ ? thread.since_release : Traffic{};
            closed_ = simulator_.now();
        } else if (acquisitions_ < warm_up_) {
            opened_ = simulator_.now();
        }
        thread.since_release = {};
        last_holder_ = core;
        ++acquisitions_;
    }

    void note_release(Thread& thread) {
        held_ = false;
        thread.activity = Activity::releasing;
        if (++releases_ == traced_release()) {
            trace_start_ = simulator_.now();
        }
    }

    /// The hand-over is the release, and what the next holder does from then until it has the
    /// lock. All other traffic in lock() is waiting.
    void observe(const Simulator::Event& event) {
        if (interrupting_signal() != 0) {
            simulator_.hurry();
        }
        Thread& thread = threads_[event.core];
        if (contest_.traced && releases_ == traced_release() && !held_) {
            add_to_trace(event);
        }
        if (!in_window()) {
            return;
        }
        all_ += event.traffic;
        if (thread.activity == Activity::acquiring) {
            if (std::exchange(thread.release, releases_) != releases_) {
                thread.since_release = {};
            }
            thread.since_release += event.traffic;
        } else {
            (thread.activity == Activity::holding ? data_traffic_ : handover_) += event.traffic;
        }
    }

    [[nodiscard]] std::uint64_t traced_release() const { return warm_up_ + 1; }

    std::string name_of_line(const void* pointer) {
        const auto address = reinterpret_cast<std::uintptr_t>(pointer);
        const std::uintptr_t offset =
            (address - reinterpret_cast<std::uintptr_t>(lock_)) / arch::line_size * arch::line_size;
        if (offset < contest_.lock->size) {
            return offset == 0 ? "lock" : fmt::format("lock+{}", offset);
        }
        for (std::size_t core = 0; core < threads_.size(); ++core) {
            if (threads_[core].memory.contains(address)) {
                return fmt::format("node {}", core);
            }
        }
        return fmt::format(
            "slot {}",
            other_lines_.try_emplace(address / arch::line_size, other_lines_.size()).first->second);
    }

    void add_to_trace(const Simulator::Event& event) {
        constexpr std::array operations{"load", "store", "atomic"};
        TraceStep step{.time_ns = simulator_.now() - trace_start_,
                       .core = event.core,
                       .doing =
                           threads_[event.core].activity == Activity::releasing ? "unlock" : "lock",
                       .access = operations.at(static_cast<std::size_t>(event.operation)),
                       .line = name_of_line(event.address),
                       .miss = event.traffic.misses != 0,
                       .states = {}};
        for (unsigned core = 0; core < threads_.size(); ++core) {
            step.states += event.line.state_in(core);
        }
        // A spinner rereading its own copy would fill the page.
        const auto last =
            std::ranges::find(trace_.rbegin(), trace_.rend(), step.core, &TraceStep::core);
        if (step.miss || last == trace_.rend() || last->line != step.line ||
            last->access != step.access) {
            trace_.push_back(std::move(step));
        }
    }

    void report(CaseResult& result) {
        const auto per_op = [&](const std::string& name, std::uint64_t count) {
            result.metrics[name] =
                exactly(static_cast<double>(count) / static_cast<double>(measured_));
        };
        for (const auto& [name, part] : {std::pair{"misses_per_op", &Traffic::misses},
                                         {"invalidations_per_op", &Traffic::invalidations},
                                         {"cross_node_per_op", &Traffic::cross_node}}) {
            per_op(name, all_.*part);
            per_op(fmt::format("handover_{}", name), handover_.*part);
            per_op(fmt::format("data_{}", name), data_traffic_.*part);
            per_op(fmt::format("waiting_{}", name),
                   all_.*part - handover_.*part - data_traffic_.*part);
        }
        per_op("handoff_rate", handoffs_);
        per_op("node_handoff_rate", node_handoffs_);
        result.metrics["ops_per_s"] =
            exactly(1e9 * static_cast<double>(measured_) / (closed_ - opened_));
        std::vector<std::uint64_t> acquisitions(threads_.size());
        std::ranges::transform(threads_, acquisitions.begin(), &Thread::acquisitions);
        if (const auto fairness = fairness_of(acquisitions)) {
            result.metrics["jain"] = exactly(fairness->jain);
            result.metrics["min_share"] = exactly(fairness->min_share);
            result.metrics["max_share"] = exactly(fairness->max_share);
            result.thread_shares = fairness->shares;
        }
        result.trace = std::move(trace_);
        result.status = Status::ok;
    }

    const Contest& contest_;
    Simulator simulator_;
    std::vector<Thread> threads_;
    std::uint64_t warm_up_;
    std::uint64_t measured_;
    std::vector<unsigned> start_order_;
    Arena memory_{{}, 0};
    void* lock_ = nullptr;
    std::byte* data_ = nullptr;

    bool held_ = false;
    bool overlapped_ = false;
    unsigned last_holder_ = 0;
    std::uint64_t acquisitions_ = 0;
    std::uint64_t releases_ = 0;
    std::uint64_t handoffs_ = 0;
    std::uint64_t node_handoffs_ = 0;
    double opened_ = 0;
    double closed_ = 0;
    Traffic all_;
    Traffic handover_;
    Traffic data_traffic_;

    double trace_start_ = 0;
    std::map<std::uintptr_t, std::size_t> other_lines_;
    std::vector<TraceStep> trace_;
};

} // namespace

std::optional<LockType> modelled_lock(std::string_view name) {
    std::optional<LockType> type;
    for_each_own_lock<ModelPlatform>(
        [&]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
            if (info.name == name && info.family != "blocking" && info.family != "elision") {
                type = lock_type_of<Lock>();
            }
        });
    return type;
}

void run_contest(const Contest& contest, CaseResult& result) {
    Referee(contest).run(result);
}

} // namespace locklab
