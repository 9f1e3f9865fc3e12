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

/// Enough for every node of a NUMA lock to have its run of turns twice, unless the runs are very
/// long, as cna's are by default.
std::uint64_t acquisitions_to_count(const Contest& contest) {
    constexpr std::uint64_t least = 2000;
    constexpr std::uint64_t most = 40'000;
    const std::uint64_t nodes = std::ranges::max(dense_nodes(contest.cores)) + 1;
    const std::uint64_t turns =
        contest.limits[static_cast<std::size_t>(Limit::max_turns)].value_or(0);
    return std::clamp<std::uint64_t>(
        std::max<std::uint64_t>(16 * contest.cores.size(), nodes > 1 ? 2 * nodes * turns : 0),
        least, most);
}

double longest_transfer(const Contest& contest) {
    double longest = 0;
    for (const Cpu& core : std::span(contest.cores).subspan(1)) {
        const Distance distance = distance_between(contest.cores.front(), core);
        longest = std::max(longest, contest.costs->transfers.at(distance).atomic);
    }
    return longest;
}

/// What the simulated cores run. It tells the counter and the tracer what happens.
class SimulatedSection {
public:
    explicit SimulatedSection(const Contest& contest)
        : contest_(contest),
          simulator_(contest.cores, *contest.costs, contest.protocol, contest.seed),
          threads_(contest.cores.size()),
          lock_(allocate(contest.lock->size, contest.lock->alignment)),
          counter_(contest.cores, acquisitions_to_count(contest)),
          tracer_(simulator_, {lock_, contest.lock->size},
                  [this](std::uintptr_t address) { return node_owner(address); }) {
        plan_starts();
        ModelPlatform::node_of_core = dense_nodes(contest.cores);
        ++ModelPlatform::simulation;
        WithLimits<ModelPlatform>::limits = contest.limits;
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
        double start = 0;
    };

    std::byte* allocate(std::size_t size, std::size_t alignment) {
        return static_cast<std::byte*>(
            memory_.allocate(size, std::max(alignment, arch::isolation)));
    }

    /// A saturated FIFO lock keeps its first order for ever, so that order is random. Threads start
    /// evenly over the think time, but a transfer apart at least: otherwise siblings would share
    /// their first miss, and follow each other from then on.
    void plan_starts() {
        std::vector<unsigned> order(threads_.size());
        std::iota(order.begin(), order.end(), 0U);
        Random(contest_.seed).shuffle(std::span(order));
        const auto count = static_cast<double>(threads_.size());
        const double gap = std::max(contest_.think_ns / count, longest_transfer(contest_));
        for (std::size_t core = 0; core < threads_.size(); ++core) {
            threads_[core].start = gap * order[core];
        }
        all_started_ = gap > contest_.think_ns / count ? gap * count : 0;
    }

    void take_turns(unsigned core) {
        Thread& thread = threads_[core];
        Random random(contest_.seed + (std::uint64_t{core} << 32U));
        simulator_.work_for(thread.start);
        while (!counter_.is_finished() && interrupting_signal() == 0) {
            // A few nanoseconds of jitter keep the threads out of lockstep.
            simulator_.work_for(random.below(500) / 100.0);
            acquire(core);
            for (unsigned line = 0; line < contest_.lines; ++line) {
                simulator_.access(data_ + (line * arch::isolation), Operation::store, [] {});
            }
            simulator_.work_for(std::max(contest_.hold_ns, all_started_ - simulator_.now()));
            release(thread);
            simulator_.work_for(contest_.think_ns);
        }
    }

    void acquire(unsigned core) {
        Thread& thread = threads_[core];
        simulator_.begin(Activity::acquiring);
        contest_.lock->calls.acquire(lock_, thread.node);
        simulator_.begin(Activity::holding);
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
        simulator_.begin(Activity::releasing);
        contest_.lock->calls.release(lock_, thread.node);
        simulator_.begin(Activity::thinking);
    }

    void note_access(const Simulator::Event& event) {
        if (interrupting_signal() != 0) {
            simulator_.hurry();
        }
        tracer_.note_access(event);
        counter_.note_access(event);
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
    /// The first holder keeps the lock until then.
    double all_started_ = 0;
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
    for_each_own_lock<WithLimits<ModelPlatform>>(
        [&]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
            const bool is_modelled =
                info.name == "steady" || (info.family != "blocking" && info.family != "elision");
            if (info.name == name && is_modelled) {
                type = lock_type_of<Lock>();
            }
        });
    return type;
}

void run_contest(const Contest& contest, CaseResult& result) {
    SimulatedSection(contest).run(result);
}

} // namespace locklab
