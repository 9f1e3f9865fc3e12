/// The counter workload without a lock.
#pragma once

#include "workloads/thinker.hpp"

namespace locklab {

/// One fetch-and-add. Every increment still needs the one line.
class AtomicCounter {
public:
    explicit AtomicCounter(Setup& setup)
        : parameters_(&setup.parameters()),
          total_(setup.make_array<std::atomic<std::uint64_t>>(1).data()) {}

    class Worker : public Thinker {
    public:
        Worker(const AtomicCounter& counter, ThreadSetup& thread)
            : Thinker(*counter.parameters_, thread), total_(counter.total_) {}

        std::uint64_t run(const auto& /*locking*/, PhaseLoop loop) {
            return loop.repeat([&] {
                total_->fetch_add(1, std::memory_order_relaxed);
                think();
            });
        }

    private:
        std::atomic<std::uint64_t>* total_;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> /*workers*/, std::uint64_t operations) const {
        return Audit::of_total(operations, total_->load());
    }

private:
    const Parameters* parameters_;
    std::atomic<std::uint64_t>* total_;
};

/// A counter for each thread, summed when the total is wanted. Increments commute, so nothing need
/// be shared; without padding the counters share lines all the same.
class ShardedCounter {
public:
    explicit ShardedCounter(Setup& setup)
        : parameters_(&setup.parameters()),
          spacing_(parameters_->is("padding", "on") ? arch::isolation / sizeof(Guarded) : 1),
          shards_(setup.make_array<Guarded>(setup.threads() * spacing_)) {}

    class Worker : public Thinker {
    public:
        Worker(const ShardedCounter& counter, ThreadSetup& thread)
            : Thinker(*counter.parameters_, thread),
              shard_(&counter.shards_[thread.index * counter.spacing_]) {}

        std::uint64_t run(const auto& /*locking*/, PhaseLoop loop) {
            return loop.repeat([&] {
                shard_->add(1);
                think();
            });
        }

    private:
        Guarded* shard_;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> /*workers*/, std::uint64_t operations) const {
        std::uint64_t total = 0;
        for (const Guarded& shard : shards_) {
            total += shard.get();
        }
        return Audit::of_total(operations, total);
    }

private:
    const Parameters* parameters_;
    std::size_t spacing_;
    std::span<Guarded> shards_;
};

} // namespace locklab
