/// Who holds what a cause's threads wait for, and what they are doing. A thread is named only if
/// the lock, its code or its waking of a waiter shows that it uses the lock.
#pragma once

#include "profile/analysis/causes.hpp"

namespace locklab {

struct Period {
    std::uint64_t from_ns = 0;
    std::uint64_t to_ns = ~std::uint64_t{0};
};

/// The sites' times are their parts of `waited_ns`.
Holders holders_of(const Scene& scene, const Queues& queues, const Cause& cause, double waited_ns,
                   Period period = {});

/// What the threads of a bottleneck are busy with.
Holders work_of(const Scene& scene, const Account& account,
                const std::set<sampled::ThreadId>& threads, double waited_ns);

/// The kernel does not show who holds its address-space lock, but the calls that take it are known.
Holders remappers_in(const Scene& scene);

} // namespace locklab
