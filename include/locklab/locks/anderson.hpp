/// Anderson's array lock: take a ticket, and wait in the slot that it names.
/// Anderson, IEEE TPDS 1990. There a slot is a flag, and more threads than slots break the lock.
/// Here a slot holds the ticket that may enter, so extra threads merely share slots.
///
/// Order:    first come, first served.
/// Waiting:  one waiter a line, up to as many waiters as the machine has CPUs.
/// Choose:   a few very hot locks: each takes a line for every CPU.
#pragma once

#include <locklab/locks/detail/memory.hpp>
#include <locklab/platform.hpp>
#include <locklab/standard_lock.hpp>

#include <bit>
#include <memory>
#include <memory_resource>

namespace locklab {

template <class Platform, class Ticket = std::uint32_t>
class BasicAndersonLock {
    using Memory = typename detail::MemoryOf<Platform>::Type;

public:
    struct Node {
        Ticket ticket = 0;
    };

    BasicAndersonLock() : BasicAndersonLock(std::pmr::new_delete_resource()) {}

    /// A power of two, so that slots stay in step when tickets wrap around.
    explicit BasicAndersonLock(Memory* memory)
        : memory_(memory), count_(std::bit_ceil(Platform::cpu_count())),
          slots_(static_cast<Slot*>(memory->allocate(count_ * sizeof(Slot), alignof(Slot)))) {
        std::uninitialized_default_construct_n(slots_, count_);
    }

    BasicAndersonLock(const BasicAndersonLock&) = delete;
    BasicAndersonLock& operator=(const BasicAndersonLock&) = delete;

    ~BasicAndersonLock() {
        std::destroy_n(slots_, count_);
        memory_->deallocate(slots_, count_ * sizeof(Slot), alignof(Slot));
    }

    void lock(Node& node) noexcept {
        node.ticket = next_.fetch_add(1, std::memory_order_relaxed);
        // The acquire pairs with the release in unlock().
        await<Platform>(slot_of(node.ticket), until::equals(node.ticket),
                        std::memory_order_acquire);
    }

    [[nodiscard]] bool try_lock(Node& node) noexcept {
        Ticket ticket = next_.load(std::memory_order_relaxed);
        node.ticket = ticket;
        return slot_of(ticket).load(std::memory_order_acquire) == ticket &&
               next_.compare_exchange_strong(ticket, static_cast<Ticket>(ticket + 1),
                                             std::memory_order_relaxed, std::memory_order_relaxed);
    }

    void unlock(Node& node) noexcept {
        const auto successor = static_cast<Ticket>(node.ticket + 1);
        slot_of(successor).store(successor, std::memory_order_release);
    }

private:
    struct alignas(arch::isolation) Slot {
        typename Platform::template Atomic<Ticket> may_enter{0};
    };

    auto& slot_of(Ticket ticket) noexcept { return slots_[ticket & (count_ - 1)].may_enter; }

    Memory* memory_;
    std::size_t count_;
    Slot* slots_;
    /// Apart from `slots_`, or every arrival would cost the holder a miss on its way out.
    alignas(arch::isolation) typename Platform::template Atomic<Ticket> next_{0};
};

using AndersonLock = StandardLock<BasicAndersonLock<NativePlatform>>;

} // namespace locklab
