#include "teaching/model/contest.hpp"

#include "base/os/interrupt.hpp"
#include "base/stats/random.hpp"
#include "bench/catalog/own_locks.hpp"
#include "bench/harness/locking.hpp"
#include "machine/system/memory.hpp"
#include "teaching/model/counts.hpp"
#include "teaching/model/metrics.hpp"
#include "teaching/model/platform.hpp"
#include "teaching/model/tracer.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace locklab {
namespace {

/// Each core's node, numbered from 0 as ModelPlatform wants them.
std::vector<unsigned> dense_nodes(const std::vector<Cpu>& cores) {
    std::map<std::optional<unsigned>, unsigned> numbers;
    std::vector<unsigned> nodes;
    for (const Cpu& core : cores) {
        nodes.push_back(numbers.try_emplace(core.node, numbers.size()).first->second);
    }
    return nodes;
}

/// What the simulated cores run. It tells the counter and the tracer what happens.
class SimulatedSection {
public:
    explicit SimulatedSection(const Contest& contest)
        : contest_(contest), simulator_(contest.cores, *contest.costs, contest.protocol),
          threads_(contest.cores.size()), start_order_(threads_.size()),
          lock_(allocate(contest.lock->size, contest.lock->alignment)), counter_(contest.cores),
          tracer_(simulator_, {lock_, contest.lock->size},
                  [this](std::uintptr_t address) { return node_owner(address); }) {
        // A saturated FIFO lock keeps its first order for ever, so that must not be node by node.
        std::iota(start_order_.begin(), start_order_.end(), 0U);
        Random(contest.seed).shuffle(std::span(start_order_));
        ModelPlatform::node_of_core = dense_nodes(contest.cores);
        contest.lock->construct(lock_, memory_);
        data_ = allocate((contest.lines + 1) * arch::isolation, 1);
        for (Thread& thread : threads_) {
            thread.node = contest.lock->make_node(thread.memory);
        }
    }

    void run(CaseResult& result) {
        simulator_.run([this](unsigned core) { take_turns(core); },
                       [this](const Simulator::Event& event) { note_access(event); });
        if (overlapped_) {
            throw std::logic_error("a modelled lock let two threads in");
        }
        if (interrupting_signal() == 0) {
            set_modelled_metrics(counter_.counts(), result);
            result.trace = tracer_.steps();
            result.status = Status::ok;
        }
    }

private:
    struct Thread {
        Arena memory{{}, 0};
        void* node = nullptr;
        Activity activity = Activity::thinking;
    };

    std::byte* allocate(std::size_t size, std::size_t alignment) {
        return static_cast<std::byte*>(
            memory_.allocate(size, std::max(alignment, arch::isolation)));
    }

    void take_turns(unsigned core) {
        Thread& thread = threads_[core];
        Random random(contest_.seed + (std::uint64_t{core} << 32U));
        // Evenly spread at the start. A few nanoseconds of jitter then keep them out of lockstep.
        simulator_.work_for(std::max(contest_.think_ns, 100.0) * start_order_[core] /
                            static_cast<double>(threads_.size()));
        while (!counter_.is_finished() && interrupting_signal() == 0) {
            simulator_.work_for(random.below(500) / 100.0);
            acquire(core);
            for (unsigned line = 0; line < contest_.lines; ++line) {
                simulator_.access(data_ + (line * arch::isolation), Operation::store);
            }
            simulator_.work_for(contest_.hold_ns);
            release(thread);
            simulator_.work_for(contest_.think_ns);
        }
    }

    void acquire(unsigned core) {
        Thread& thread = threads_[core];
        thread.activity = Activity::acquiring;
        contest_.lock->calls.acquire(lock_, thread.node);
        thread.activity = Activity::holding;
        overlapped_ = std::exchange(held_, true) || overlapped_;
        counter_.note_acquisition(core, simulator_.now());
        tracer_.stop();
    }

    void release(Thread& thread) {
        held_ = false;
        counter_.note_release();
        if (contest_.traced && counter_.has_just_warmed_up()) {
            tracer_.start();
        }
        thread.activity = Activity::releasing;
        contest_.lock->calls.release(lock_, thread.node);
        thread.activity = Activity::thinking;
    }

    void note_access(const Simulator::Event& event) {
        if (interrupting_signal() != 0) {
            simulator_.hurry();
        }
        const Activity activity = threads_[event.core].activity;
        tracer_.note_access(event, activity);
        counter_.note_access(event.core, activity, event.traffic);
    }

    [[nodiscard]] std::optional<unsigned> node_owner(std::uintptr_t address) const {
        for (unsigned core = 0; core < threads_.size(); ++core) {
            if (threads_[core].memory.contains(address)) {
                return core;
            }
        }
        return std::nullopt;
    }

    const Contest& contest_;
    Simulator simulator_;
    std::vector<Thread> threads_;
    std::vector<unsigned> start_order_;
    Arena memory_{{}, 0};
    std::byte* lock_;
    std::byte* data_ = nullptr;
    bool held_ = false;
    bool overlapped_ = false;
    ContestCounter counter_;
    HandoverTracer tracer_;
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
    SimulatedSection(contest).run(result);
}

} // namespace locklab
