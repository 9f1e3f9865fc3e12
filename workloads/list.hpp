/// A sorted linked list: under one lock, or with a lock in each entry, taken hand over hand.
#pragma once

#include "workloads/hash_table.hpp"

namespace locklab {

class List {
public:
    static WorkloadInfo info() {
        return {.name = "list",
                .summary = "lookups, inserts and removes in a sorted linked list",
                .parameters = {Thinker::think_parameter("150ns"),
                               Parameter::choice("locking", {"coarse", "hand-over-hand"},
                                                 "one lock, or one an entry")
                                   .named_always(),
                               SetWorker::reads_parameter(), SetWorker::keys_parameter(128, 16384),
                               writers_parameter()},
                .holds_two_locks = [](const Parameters& parameters) {
                    return parameters.is("locking", "hand-over-hand");
                }};
    }

    /// Hand over hand, slot k has key k's entry beside its lock, and the last slot is the head.
    explicit List(Setup& setup)
        : parameters_(&setup.parameters()), keys_(parameters_->count("keys")),
          coarse_(parameters_->is("locking", "coarse")),
          locks_(coarse_
                     ? setup.make_locks(1, sizeof(ChainEntry))
                     : setup.make_locks(keys_ + 1, sizeof(ChainEntry), DataLayout::beside_lock)),
          head_(locks_.data<ChainEntry>(locks_.count - 1)),
          entries_(coarse_ ? setup.make_array<ChainEntry>(keys_).data() : nullptr) {
        for (std::uint32_t key = keys_; key-- > 0;) {
            if (SetWorker::starts_present(key)) {
                link_in(&head_->next, coarse_ ? &entries_[key] : locks_.data<ChainEntry>(key), key);
            }
        }
    }

    class Worker : public SetWorker {
    public:
        Worker(const List& list, ThreadSetup& thread)
            : SetWorker(*list.parameters_, thread), locks_(list.locks_), head_(list.head_),
              entries_(list.entries_) {}

        template <class Locking>
        std::uint64_t run(const Locking& locking, PhaseLoop loop) {
            return run_mix(loop, [&](Operation operation, std::uint32_t key) {
                return entries_ != nullptr ? apply_under_lock(locking, locks_.lock(0), &head_->next,
                                                              operation, key, entries_)
                                           : apply_hand_over_hand(locking, operation, key);
            });
        }

    private:
        /// An entry is locked only by a thread that holds the one before it. So locks are taken in
        /// list order, and nobody can be waiting for an entry that is being removed.
        template <class Locking>
        bool apply_hand_over_hand(const Locking& locking, Operation operation, std::uint32_t key) {
            const bool reading = operation == Operation::lookup;
            const auto take = [&](ChainEntry* entry, std::size_t hand) {
                reading ? locking.acquire_shared(lock_of(entry), hand)
                        : locking.acquire(lock_of(entry), hand);
            };
            const auto drop = [&](ChainEntry* entry, std::size_t hand) {
                reading ? locking.release_shared(lock_of(entry), hand)
                        : locking.release(lock_of(entry), hand);
            };
            std::size_t hand = 0;
            ChainEntry* before = head_;
            take(before, hand);
            ChainEntry* entry = nullptr;
            for (; (entry = before->next) != nullptr && entry->key < key;
                 before = entry, hand ^= 1U) {
                take(entry, hand ^ 1U);
                drop(before, hand);
            }
            const bool present = entry != nullptr && entry->key == key;
            if (operation == Operation::insert && !present) {
                link_in(&before->next, locks_.data<ChainEntry>(key), key);
            } else if (operation == Operation::remove && present) {
                take(entry, hand ^ 1U);
                before->next = entry->next;
                drop(entry, hand ^ 1U);
            }
            drop(before, hand);
            return present;
        }

        void* lock_of(ChainEntry* entry) const {
            return reinterpret_cast<std::byte*>(entry) - locks_.data_offset;
        }

        LockTable locks_;
        ChainEntry* head_;
        ChainEntry* entries_;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> workers, std::uint64_t /*operations*/) const {
        return audit_chains<ChainEntry>(std::span(&head_->next, 1), workers);
    }

private:
    const Parameters* parameters_;
    std::uint32_t keys_;
    bool coarse_;
    LockTable locks_;
    ChainEntry* head_;
    /// Null when the entries lie beside their locks.
    ChainEntry* entries_;
};

} // namespace locklab
