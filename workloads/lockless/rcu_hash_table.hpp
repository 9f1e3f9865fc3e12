/// The hash-table workload with read-copy-update, from liburcu's membarrier flavour. Lookups take
/// no lock. Inserts and removes still take their stripe's, and a removed entry is reused only
/// after a grace period, whose cost is part of the measurement.
#pragma once

#include "workloads/hash_table.hpp"

#include <urcu/urcu-memb.h>

namespace locklab {

class RcuHashTable {
    struct Entry {
        std::atomic<Entry*> next;
        std::uint32_t key;
        /// For the lists of removed and spare entries. Readers may still be following `next`.
        Entry* next_unused;
    };

public:
    explicit RcuHashTable(Setup& setup)
        : parameters_(&setup.parameters()), locks_(setup.make_locks(parameters_->count("stripes"))),
          heads_(setup.make_array<std::atomic<Entry*>>(HashTable::buckets)) {
        const std::span<Entry> entries = setup.make_array<Entry>(parameters_->count("keys"));
        for (std::uint32_t key = parameters_->count("keys"); key-- > 0;) {
            if (SetWorker::starts_present(key)) {
                link_in(heads_[key % HashTable::buckets], entries[key], key);
            }
        }
    }

    class Worker : public SetWorker {
    public:
        Worker(const RcuHashTable& table, ThreadSetup& thread)
            : SetWorker(*table.parameters_, thread), locks_(table.locks_),
              heads_(table.heads_.data()), memory_(&thread.memory) {
            urcu_memb_register_thread();
            add_spares(4 * removals_per_grace_period);
        }

        template <class Locking>
        std::uint64_t run(const Locking& locking, PhaseLoop loop) {
            return run_mix(loop, [&](Operation operation, std::uint32_t key) {
                return operation == Operation::lookup ? look_up(key)
                                                      : update(locking, operation, key);
            });
        }

    private:
        /// A grace period interrupts every running thread, so it is shared by many removals.
        static constexpr unsigned removals_per_grace_period = 512;

        struct Place {
            std::atomic<Entry*>* link;
            Entry* match;
        };

        [[nodiscard]] Place find(std::uint32_t key) const {
            std::atomic<Entry*>* link = &heads_[key % HashTable::buckets];
            Entry* entry = nullptr;
            while ((entry = link->load(std::memory_order_acquire)) != nullptr && entry->key < key) {
                link = &entry->next;
            }
            return {.link = link, .match = entry != nullptr && entry->key == key ? entry : nullptr};
        }

        [[nodiscard]] bool look_up(std::uint32_t key) const {
            urcu_memb_read_lock();
            const bool present = find(key).match != nullptr;
            urcu_memb_read_unlock();
            return present;
        }

        template <class Locking>
        bool update(const Locking& locking, Operation operation, std::uint32_t key) {
            if (spare_ == nullptr) {
                add_spares(removals_per_grace_period);
            }
            void* lock = locks_.lock(key % HashTable::buckets % locks_.count);
            locking.acquire(lock);
            const auto [link, match] = find(key);
            if (operation == Operation::insert && match == nullptr) {
                link_in(*link, *std::exchange(spare_, spare_->next_unused), key);
            } else if (operation == Operation::remove && match != nullptr) {
                link->store(match->next.load(std::memory_order_relaxed), std::memory_order_release);
                match->next_unused = std::exchange(removed_, match);
                ++removals_;
            }
            locking.release(lock);
            if (removals_ == removals_per_grace_period) {
                recycle();
            }
            return match != nullptr;
        }

        void recycle() {
            urcu_memb_synchronize_rcu();
            for (; removed_ != nullptr; --removals_) {
                Entry* entry = std::exchange(removed_, removed_->next_unused);
                entry->next_unused = std::exchange(spare_, entry);
            }
        }

        /// Needed again only when this thread's inserts have drifted far ahead of its removals.
        void add_spares(unsigned count) {
            for (; count > 0; --count) {
                auto* entry = std::pmr::polymorphic_allocator<>(memory_).new_object<Entry>();
                entry->next_unused = std::exchange(spare_, entry);
            }
        }

        LockTable locks_;
        std::atomic<Entry*>* heads_;
        std::pmr::memory_resource* memory_;
        Entry* spare_ = nullptr;
        Entry* removed_ = nullptr;
        unsigned removals_ = 0;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> workers, std::uint64_t /*operations*/) const {
        const std::vector<Entry*> heads(heads_.begin(), heads_.end());
        return audit_chains<Entry>(heads, workers);
    }

private:
    /// The release makes the entry whole before any reader can reach it.
    static void link_in(std::atomic<Entry*>& link, Entry& entry, std::uint32_t key) {
        entry.key = key;
        entry.next.store(link.load(std::memory_order_relaxed), std::memory_order_relaxed);
        link.store(&entry, std::memory_order_release);
    }

    const Parameters* parameters_;
    LockTable locks_;
    std::span<std::atomic<Entry*>> heads_;
};

} // namespace locklab
