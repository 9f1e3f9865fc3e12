/// The queue workload without a lock: Michael and Scott's queue (PODC 1996) over a fixed pool of
/// cells, with Treiber's stack as the pool. A stalled thread never holds up the others.
#pragma once

#include "workloads/queue.hpp"

namespace locklab {

class LockFreeQueue {
    /// A cell's position, with a count of changes that keeps a stale CAS from succeeding (ABA).
    struct alignas(std::uint64_t) Link {
        std::uint32_t index;
        std::uint32_t changes;

        [[nodiscard]] Link changed_to(std::uint32_t target) const {
            return {.index = target, .changes = changes + 1};
        }
        bool operator==(const Link&) const = default;
    };

    /// A thread may read a cell that has just been reused, so every field is atomic.
    struct Cell {
        std::atomic<Link> next;
        std::atomic<std::uint64_t> item;
        std::atomic<std::uint32_t> next_free;
    };

    struct Ends {
        alignas(arch::isolation) std::atomic<Link> head;
        alignas(arch::isolation) std::atomic<Link> tail;
        alignas(arch::isolation) std::atomic<Link> free;
    };

    /// Cell 0 is never used, so that zeroed memory is a null link.
    static constexpr std::uint32_t null = 0;

public:
    explicit LockFreeQueue(Setup& setup)
        : parameters_(&setup.parameters()), threads_(setup.threads()),
          ends_(setup.make_array<Ends>(1).data()),
          cells_(setup.make_array<Cell>(parameters_->count("capacity") + 2)) {
        // The head is always a cell whose item has been taken.
        constexpr Link first{.index = 1, .changes = 0};
        ends_->head = first;
        ends_->tail = first;
        for (auto index = static_cast<std::uint32_t>(cells_.size() - 1); index > first.index;
             --index) {
            give_back(index);
        }
    }

    class Worker : public QueueWorker {
    public:
        Worker(const LockFreeQueue& queue, ThreadSetup& thread)
            : QueueWorker(*queue.parameters_, thread, queue.threads_), queue_(&queue) {}

        std::uint64_t run(const auto& /*locking*/, PhaseLoop loop) {
            return run_role(
                loop, [&](std::uint64_t item) { return queue_->push(item); },
                [&] { return queue_->pop(); });
        }

    private:
        const LockFreeQueue* queue_;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> workers, std::uint64_t /*operations*/) const {
        return QueueWorker::audit_items(workers, cells_.size(), [this] { return pop(); });
    }

private:
    [[nodiscard]] bool push(std::uint64_t item) const {
        const std::uint32_t index = take_free();
        if (index == null) {
            return false;
        }
        Cell& cell = cells_[index];
        cell.item.store(item, std::memory_order_relaxed);
        cell.next.store(cell.next.load(std::memory_order_relaxed).changed_to(null),
                        std::memory_order_release);
        for (;;) {
            Link tail = ends_->tail;
            Link next = cells_[tail.index].next;
            if (tail != ends_->tail.load()) {
                continue;
            }
            const bool linked =
                next.index == null &&
                cells_[tail.index].next.compare_exchange_strong(next, next.changed_to(index));
            // Moves the tail on, for ourselves or for the thread that linked a cell before us.
            if (linked || next.index != null) {
                ends_->tail.compare_exchange_strong(tail,
                                                    tail.changed_to(linked ? index : next.index));
            }
            if (linked) {
                return true;
            }
        }
    }

    [[nodiscard]] std::optional<std::uint64_t> pop() const {
        for (;;) {
            Link head = ends_->head;
            Link tail = ends_->tail;
            const Link next = cells_[head.index].next;
            if (head != ends_->head.load()) {
                continue;
            }
            if (next.index == null) {
                return std::nullopt;
            }
            if (head.index == tail.index) {
                ends_->tail.compare_exchange_strong(tail, tail.changed_to(next.index));
                continue;
            }
            // Read first: once the head has moved, another thread may free and reuse the cell.
            const std::uint64_t item = cells_[next.index].item.load(std::memory_order_relaxed);
            if (ends_->head.compare_exchange_strong(head, head.changed_to(next.index))) {
                give_back(head.index);
                return item;
            }
        }
    }

    [[nodiscard]] std::uint32_t take_free() const {
        Link top = ends_->free;
        while (top.index != null && !ends_->free.compare_exchange_weak(
                                        top, top.changed_to(cells_[top.index].next_free.load(
                                                 std::memory_order_relaxed)))) {
        }
        return top.index;
    }

    void give_back(std::uint32_t index) const {
        Link top = ends_->free;
        do {
            cells_[index].next_free.store(top.index, std::memory_order_relaxed);
        } while (!ends_->free.compare_exchange_weak(top, top.changed_to(index)));
    }

    const Parameters* parameters_;
    unsigned threads_;
    Ends* ends_;
    std::span<Cell> cells_;
};

} // namespace locklab
