#include "bench/catalog/entries.hpp"
#include "bench/catalog/own_locks.hpp"

namespace locklab {

std::vector<LockEntry> own_entries() {
    std::vector<LockEntry> entries;
    for_each_own_lock<NativePlatform>(
        [&]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
            entries.push_back(inlined_entry<Lock>(info));
        });
    for (LockEntry& entry : entries) {
        // It would run, but only as its fallback lock under another name.
        if (entry.type.transactions != nullptr && !NativePlatform::has_transactions()) {
            entry.unavailable =
                "this CPU does not commit RTM transactions; it takes an Intel CPU with TSX enabled";
        }
    }
    return entries;
}

} // namespace locklab
