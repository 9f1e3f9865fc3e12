/// A few pinned threads that work in step.
#pragma once

#include "machine/system/host.hpp"

#include <locklab/arch.hpp>

#include <atomic>
#include <functional>
#include <vector>

namespace locklab {

/// Runs `work(member)` on a new thread for each of `cpus`, once all are pinned, and waits for them.
/// `work` must not throw.
void run_team(const Host& host, const std::vector<unsigned>& cpus,
              const std::function<void(unsigned member)>& work);

/// Lets a team's members act one at a time, in numbered steps.
class alignas(arch::isolation) Baton {
public:
    /// Waits until all earlier steps are done, and then does this one.
    template <class Work>
    void step(std::uint64_t number, Work work) {
        while (next_.load(std::memory_order_acquire) != number) {
            arch::relax();
        }
        work();
        // What the step wrote has left the store buffer before anyone measures it.
        std::atomic_thread_fence(std::memory_order_seq_cst);
        next_.store(number + 1, std::memory_order_release);
    }

private:
    std::atomic<std::uint64_t> next_{0};
};

} // namespace locklab
