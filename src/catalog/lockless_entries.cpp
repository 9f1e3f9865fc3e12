/// The rows of a table that are not locks.
#include "catalog/entries.hpp"

namespace locklab {
namespace {

/// Stops only the compiler from moving work in or out of the section, as any lock would.
struct NoLock {
    static void lock() { std::atomic_signal_fence(std::memory_order_seq_cst); }
    static void unlock() { std::atomic_signal_fence(std::memory_order_seq_cst); }
};

LockEntry unprotected_entry() {
    LockEntry entry = inlined_entry<NoLock>(
        {"none", "baseline", "-", "never waits", "to see the harness's own cost"});
    entry.role = LockRole::unprotected;
    entry.type.size = 0;
    for (const WorkloadInfo& workload : all_workloads()) {
        if (workload.survives_races) {
            entry.programs.at(workload.name).watched = nullptr;
        } else {
            entry.programs.erase(workload.name);
        }
    }
    return entry;
}

} // namespace

std::vector<LockEntry> lockless_entries() {
    return {unprotected_entry()};
}

} // namespace locklab
