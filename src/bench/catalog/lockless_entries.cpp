/// The rows of a table that are not locks: the ways to avoid one, and having none.
#include "bench/catalog/entries.hpp"
#include "workloads/lockless/counters.hpp"
#include "workloads/lockless/queue.hpp"

#if LOCKLAB_HAS_URCU
#include "workloads/lockless/rcu_hash_table.hpp"
#endif

#include <locklab/locks/futex.hpp>

namespace locklab {
namespace {

/// Stops only the compiler from moving work in or out of the section, as any lock would.
struct NoLock {
    static void lock() { std::atomic_signal_fence(std::memory_order_seq_cst); }
    static void unlock() { std::atomic_signal_fence(std::memory_order_seq_cst); }
};

LockEntry unprotected_entry() {
    LockEntry entry = inlined_entry<NoLock>(
        {"none", "baseline", "-", "never waits", "seeing the harness's own cost"});
    entry.role = LockRole::unprotected;
    for (const WorkloadInfo& workload : all_workloads()) {
        if (workload.survives_races) {
            entry.programs.at(workload.name).watched = nullptr;
        } else {
            entry.programs.erase(workload.name);
        }
    }
    return entry;
}

/// `Definition` does the job of the workload `Replaced`, and takes its parameters.
template <class Definition, class Replaced, class Lock = NoLock>
LockEntry alternative_entry(const LockInfo& info) {
    LockEntry entry = describe_lock(info);
    entry.role = LockRole::alternative;
    entry.type = lock_type_of<Lock>();
    entry.programs[Replaced::info().name] = {.make = WorkloadOf<Definition>::make,
                                             .timed = run_loop<Definition, Inlined<Lock>>};
    return entry;
}

LockEntry rcu_entry() {
    const LockInfo info{"rcu", "lockless", "-", "readers never wait", "hash-table, mostly read"};
#if LOCKLAB_HAS_URCU
    LockEntry entry = alternative_entry<RcuHashTable, HashTable, FutexLock>(info);
    entry.inlined = false;
    return entry;
#else
    return missing_entry(info, "liburcu-dev");
#endif
}

} // namespace

std::vector<LockEntry> lockless_entries() {
    return {
        alternative_entry<AtomicCounter, Counter>(
            {"atomic", "lockless", "-", "never waits", "counter, with an exact total"}),
        alternative_entry<ShardedCounter, Counter>(
            {"sharded", "lockless", "-", "never waits", "counter, seldom read"}),
        rcu_entry(),
        alternative_entry<LockFreeQueue, Queue>(
            {"lock-free", "lockless", "-", "retries", "queue, with preempted threads"}),
        unprotected_entry(),
    };
}

} // namespace locklab
