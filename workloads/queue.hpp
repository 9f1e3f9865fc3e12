/// A bounded queue. Even-numbered threads produce and odd-numbered ones consume; a lone thread does
/// both in turn. An operation is one item put or taken. Finding the queue full or empty is not.
#pragma once

#include "workloads/thinker.hpp"

namespace locklab {

/// A thread's role, and its record of the items that it has handled.
class QueueWorker : public Thinker {
public:
    QueueWorker(const Parameters& parameters, const ThreadSetup& thread, unsigned threads)
        : Thinker(parameters, thread), producing_(thread.index % 2 == 0), alone_(threads == 1) {}

    /// Items are random numbers, so sums that agree mean that each item came out once.
    template <class Worker, class Pop>
    static Audit audit_items(std::span<const Worker> workers, std::size_t most_left, Pop pop) {
        std::uint64_t unaccounted = 0;
        for (const QueueWorker& worker : workers) {
            unaccounted += worker.put_less_taken_;
        }
        for (std::size_t left = 0; left <= most_left; ++left) {
            unaccounted -= pop().value_or(0);
        }
        return {.problem = unaccounted == 0 ? "" : "the queue lost or repeated items"};
    }

protected:
    template <class Push, class Pop>
    std::uint64_t run_role(PhaseLoop loop, Push push, Pop pop) {
        return loop.repeat([&] {
            bool done = false;
            if (producing_) {
                const std::uint64_t item = random().next();
                done = push(item);
                put_less_taken_ += done ? item : 0;
            } else if (const std::optional<std::uint64_t> item = pop()) {
                done = true;
                put_less_taken_ -= *item;
            }
            producing_ = producing_ != alone_;
            think();
            return done;
        });
    }

private:
    bool producing_;
    bool alone_;
    std::uint64_t put_less_taken_ = 0;
};

class Queue {
    /// Counts of items so far. Their difference is the number in the queue.
    struct Ends {
        std::uint64_t put;
        std::uint64_t taken;
    };

    struct Ring {
        Ends* ends;
        std::span<std::uint64_t> items;

        [[nodiscard]] bool push(std::uint64_t item) const {
            if (ends->put - ends->taken >= items.size()) {
                return false;
            }
            items[ends->put++ % items.size()] = item;
            return true;
        }

        [[nodiscard]] std::optional<std::uint64_t> pop() const {
            return ends->put == ends->taken ? std::nullopt
                                            : std::optional(items[ends->taken++ % items.size()]);
        }
    };

public:
    static WorkloadInfo info() {
        return {.name = "queue",
                .summary = "producers and consumers on a bounded queue",
                .parameters = {Thinker::think_parameter("150ns"),
                               Parameter::count("capacity", 1024, 1, 1U << 20U,
                                                "items that the queue holds")}};
    }

    explicit Queue(Setup& setup)
        : parameters_(&setup.parameters()), threads_(setup.threads()),
          locks_(setup.make_locks(1, sizeof(Ends))),
          ring_{.ends = locks_.data<Ends>(0),
                .items = setup.make_array<std::uint64_t>(parameters_->count("capacity"))} {}

    class Worker : public QueueWorker {
    public:
        Worker(const Queue& queue, ThreadSetup& thread)
            : QueueWorker(*queue.parameters_, thread, queue.threads_), lock_(queue.locks_.lock(0)),
              ring_(queue.ring_) {}

        template <class Locking>
        std::uint64_t run(const Locking& locking, PhaseLoop loop) {
            const auto locked = [&](auto section) { return run_locked(locking, lock_, section); };
            return run_role(
                loop, [&](std::uint64_t item) { return locked([&] { return ring_.push(item); }); },
                [&] { return locked([&] { return ring_.pop(); }); });
        }

    private:
        void* lock_;
        Ring ring_;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> workers, std::uint64_t /*operations*/) const {
        return QueueWorker::audit_items(workers, ring_.items.size(),
                                        [this] { return ring_.pop(); });
    }

private:
    const Parameters* parameters_;
    unsigned threads_;
    LockTable locks_;
    Ring ring_;
};

} // namespace locklab
