/// One counter that every thread increments: the shortest useful critical section.
#pragma once

#include "workloads/thinker.hpp"

namespace locklab {

class Counter {
public:
    static WorkloadInfo info() {
        return {
            .name = "counter",
            .summary = "increment one shared counter",
            .parameters = {Thinker::think_parameter("0"),
                           Parameter::choice("padding", {"on", "off"},
                                             "for `sharded`: a line for each thread's counter")},
            .survives_races = true};
    }

    explicit Counter(Setup& setup)
        : parameters_(&setup.parameters()), locks_(setup.make_locks(1, sizeof(Guarded))) {}

    class Worker : public Thinker {
    public:
        Worker(const Counter& counter, ThreadSetup& thread)
            : Thinker(*counter.parameters_, thread), lock_(counter.locks_.lock(0)),
              total_(counter.locks_.data<Guarded>(0)) {}

        template <class Locking>
        std::uint64_t run(const Locking& locking, PhaseLoop loop) {
            return loop.repeat([&] {
                run_locked(locking, lock_, [&] { total_->add(1); });
                think();
            });
        }

    private:
        void* lock_;
        Guarded* total_;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> /*workers*/, std::uint64_t operations) const {
        return Audit::of_total(operations, locks_.data<Guarded>(0)->get());
    }

private:
    const Parameters* parameters_;
    LockTable locks_;
};

} // namespace locklab
