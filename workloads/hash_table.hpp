/// A chained hash table of 1024 buckets. Bucket b is under lock b mod stripes, so one stripe is
/// coarse locking and 1024 is a lock for each bucket.
#pragma once

#include "workloads/set_worker.hpp"

namespace locklab {

/// A key in a chain that is sorted by key.
struct ChainEntry {
    ChainEntry* next;
    std::uint32_t key;
};

/// The link that points to `key`'s entry, or to where it would be.
inline ChainEntry** find_link(ChainEntry** link, std::uint32_t key) {
    while (*link != nullptr && (*link)->key < key) {
        link = &(*link)->next;
    }
    return link;
}

inline void link_in(ChainEntry** link, ChainEntry* entry, std::uint32_t key) {
    *entry = {.next = *link, .key = key};
    *link = entry;
}

/// Returns whether the key was present. Each key owns one entry, so nothing is allocated.
inline bool apply_to_chain(ChainEntry** head, SetWorker::Operation operation, std::uint32_t key,
                           ChainEntry* entries) {
    ChainEntry** link = find_link(head, key);
    const bool present = *link != nullptr && (*link)->key == key;
    if (operation == SetWorker::Operation::insert && !present) {
        link_in(link, &entries[key], key);
    } else if (operation == SetWorker::Operation::remove && present) {
        *link = (*link)->next;
    }
    return present;
}

/// apply_to_chain() under a lock, on its shared side for a lookup.
template <class Locking>
bool apply_under_lock(const Locking& locking, void* lock, ChainEntry** head,
                      SetWorker::Operation operation, std::uint32_t key, ChainEntry* entries) {
    const auto apply = [&] { return apply_to_chain(head, operation, key, entries); };
    return operation == SetWorker::Operation::lookup ? run_locked_shared(locking, lock, apply)
                                                     : run_locked(locking, lock, apply);
}

/// Nothing if the keys do not rise, which is also how a cycle shows.
template <class Entry>
std::optional<std::int64_t> chain_length(const Entry* entry) {
    std::int64_t length = 0;
    for (const Entry* next = nullptr; entry != nullptr; entry = next, ++length) {
        next = entry->next;
        if (next != nullptr && next->key <= entry->key) {
            return std::nullopt;
        }
    }
    return length;
}

template <class Entry, class Worker>
Audit audit_chains(std::span<Entry* const> heads, std::span<const Worker> workers) {
    std::int64_t size = 0;
    for (const Entry* head : heads) {
        const auto length = chain_length(head);
        if (!length) {
            return {.problem = "a chain of keys is out of order, or loops"};
        }
        size += *length;
    }
    return SetWorker::audit_size(workers, size);
}

class HashTable {
public:
    static constexpr std::uint32_t buckets = 1024;

    static WorkloadInfo info() {
        return {
            .name = "hash-table",
            .summary = "lookups, inserts and removes in 1024 chained buckets",
            .parameters = {
                Thinker::think_parameter("150ns"),
                Parameter::count("stripes", 1, 1, buckets, "locks over the buckets").named_always(),
                SetWorker::reads_parameter(), SetWorker::keys_parameter(8 * buckets, 1U << 20U),
                writers_parameter()}};
    }

    explicit HashTable(Setup& setup)
        : parameters_(&setup.parameters()), locks_(setup.make_locks(parameters_->count("stripes"))),
          heads_(setup.make_array<ChainEntry*>(buckets)),
          entries_(setup.make_array<ChainEntry>(parameters_->count("keys"))) {
        for (std::uint32_t key = parameters_->count("keys"); key-- > 0;) {
            if (SetWorker::starts_present(key)) {
                link_in(&heads_[key % buckets], &entries_[key], key);
            }
        }
    }

    class Worker : public SetWorker {
    public:
        Worker(const HashTable& table, ThreadSetup& thread)
            : SetWorker(*table.parameters_, thread), locks_(table.locks_),
              heads_(table.heads_.data()), entries_(table.entries_.data()) {}

        template <class Locking>
        std::uint64_t run(const Locking& locking, PhaseLoop loop) {
            return run_mix(loop, [&](Operation operation, std::uint32_t key) {
                const std::uint32_t bucket = key % buckets;
                return apply_under_lock(locking, locks_.lock(bucket % locks_.count),
                                        &heads_[bucket], operation, key, entries_);
            });
        }

    private:
        LockTable locks_;
        ChainEntry** heads_;
        ChainEntry* entries_;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> workers, std::uint64_t /*operations*/) const {
        return audit_chains<ChainEntry>(heads_, workers);
    }

private:
    const Parameters* parameters_;
    LockTable locks_;
    std::span<ChainEntry*> heads_;
    std::span<ChainEntry> entries_;
};

} // namespace locklab
