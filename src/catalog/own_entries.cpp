#include "catalog/entries.hpp"
#include "catalog/own_locks.hpp"

namespace locklab {

std::vector<LockEntry> own_entries() {
    std::vector<LockEntry> entries;
    for_each_own_lock<NativePlatform>(
        [&]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
            entries.push_back(inlined_entry<Lock>(info));
        });
    return entries;
}

} // namespace locklab
