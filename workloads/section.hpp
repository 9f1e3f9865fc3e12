/// A critical section made to order: lock, write some lines, hold, unlock, think.
#pragma once

#include "bench/harness/stripe_chooser.hpp"
#include "bench/harness/workload.hpp"

namespace locklab {

class Section {
public:
    static WorkloadInfo info() {
        return {
            .name = "section",
            .summary = "lock, write shared lines, hold, unlock, think",
            .parameters =
                {Parameter::time("hold", "50ns", "work inside the lock").named_always(),
                 Parameter::time("think", "150ns", "work outside the lock").named_always(),
                 Parameter::count("lines", 1, 0, 4096, "shared cache lines written inside the lock")
                     .named_always(),
                 Parameter::count("stripes", 1, 1, 65536, "locks, each with lines of its own")
                     .named_always(),
                 Parameter::percentage("reads", "0%", "operations that only read"),
                 Parameter::choice("hold-distribution", {"fixed", "exponential"},
                                   "how hold varies about its mean"),
                 Parameter::choice("think-distribution", {"fixed", "exponential"},
                                   "how think varies about its mean"),
                 Parameter::number("zipf", 0, 0, 4, "stripe k is chosen as often as 1/k^zipf"),
                 Parameter::choice("layout", {"separate", "same-line"},
                                   "the data's first line, against the lock's"),
                 Parameter::number("hold-skew", 1, 1, 1000,
                                   "odd-numbered threads hold this many times as long"),
                 writers_parameter(),
                 Parameter::time("read-hold", "",
                                 "work inside the lock for a read, if not `hold`")},
            .survives_races = true,
            .objection = objection};
    }

    explicit Section(Setup& setup)
        : parameters_(&setup.parameters()), lines_(parameters_->count("lines")),
          locks_(setup.make_locks(parameters_->count("stripes"), data_size(lines_),
                                  parameters_->is("layout", "same-line") ? DataLayout::beside_lock
                                                                         : DataLayout::own_line)),
          chooser_(setup, locks_.count, parameters_->number("zipf")) {}

    class Worker {
    public:
        Worker(const Section& section, ThreadSetup& thread)
            : locks_(section.locks_), chooser_(section.chooser_), lines_(section.lines_),
              random_(thread.seed), reading_(read_chance(*section.parameters_, thread.index)),
              hold_(section.make_hold("hold", thread)),
              read_hold_(section.parameters_->find("read-hold") != nullptr
                             ? section.make_hold("read-hold", thread)
                             : hold_),
              think_(section.make_delay("think", section.parameters_->time("think"), thread)) {}

        template <class Locking>
        std::uint64_t run(const Locking& locking, PhaseLoop loop) {
            // The general loop's tests for work to do would be most of an empty section.
            if (lines_ == 0 && locks_.count == 1 && hold_.is_zero() && think_.is_zero() &&
                !reading_.possible()) {
                return loop.repeat(
                    [&locking, lock = locks_.lock(0)] { run_locked(locking, lock, [] {}); });
            }
            return loop.repeat([&] {
                std::byte* lock = locks_.lock(chooser_(random_));
                if (reading_(random_)) {
                    read(locking, lock);
                } else {
                    write(locking, lock);
                }
                think_(random_);
            });
        }

        [[nodiscard]] Delays delays() const { return {.hold = hold_, .think = think_}; }
        [[nodiscard]] std::uint64_t reads() const { return reads_; }

    private:
        friend Section;

        template <class Locking>
        void write(const Locking& locking, std::byte* lock) {
            auto* data = locks_.data_of<Guarded>(lock);
            run_locked(locking, lock, [&] {
                for (std::size_t line = 0; line < lines_; ++line) {
                    data[line * words_per_line].add(1);
                }
                hold_(random_);
            });
        }

        /// No writer may get in, so all the lines are equal, and still the same after the hold.
        template <class Locking>
        void read(const Locking& locking, std::byte* lock) {
            const auto* data = locks_.data_of<Guarded>(lock);
            run_locked_shared(locking, lock, [&] {
                const std::uint64_t before = lines_ == 0 ? 0 : data->get();
                read_hold_(random_);
                for (std::size_t line = 0; line < lines_; ++line) {
                    torn_reads_ += data[line * words_per_line].get() == before ? 0U : 1U;
                }
            });
            ++reads_;
        }

        LockTable locks_;
        StripeChooser chooser_;
        std::size_t lines_;
        Random random_;
        Chance reading_;
        Delay hold_;
        Delay read_hold_;
        Delay think_;
        std::uint64_t reads_ = 0;
        std::uint64_t torn_reads_ = 0;
    };

    [[nodiscard]] Audit audit(std::span<const Worker> workers, std::uint64_t operations) const {
        std::uint64_t writes = operations;
        std::uint64_t torn_reads = 0;
        for (const Worker& worker : workers) {
            writes -= worker.reads_;
            torn_reads += worker.torn_reads_;
        }
        for (std::size_t line = 0; line < lines_; ++line) {
            std::uint64_t found = 0;
            for (std::uint32_t stripe = 0; stripe < locks_.count; ++stripe) {
                found += locks_.data<Guarded>(stripe)[line * words_per_line].get();
            }
            if (found != writes) {
                return Audit::of_total(writes, found);
            }
        }
        return {.problem = torn_reads == 0 ? "" : "a reader saw the data change under the lock"};
    }

private:
    /// Lines are spaced so that no prefetcher fetches two for the price of one.
    static constexpr std::size_t words_per_line = arch::isolation / sizeof(Guarded);

    static std::size_t data_size(std::size_t lines) {
        return lines == 0 ? 0 : ((lines - 1) * arch::isolation) + sizeof(Guarded);
    }

    static std::optional<std::string> objection(const Parameters& parameters) {
        constexpr double most_lines = 1U << 20U;
        if (parameters.number("lines") * parameters.number("stripes") > most_lines) {
            return "lines times stripes is above the limit of 1048576";
        }
        const Nanoseconds longest(
            std::max(parameters.number("hold"), parameters.number_or("read-hold", 0)));
        if (longest * parameters.number("hold-skew") > std::chrono::milliseconds(100)) {
            return "hold times hold-skew is above the limit of 100ms";
        }
        return std::nullopt;
    }

    Delay make_hold(const std::string& name, ThreadSetup& thread) const {
        const double skew = thread.index % 2 == 1 ? parameters_->number("hold-skew") : 1;
        return make_delay("hold", parameters_->time(name) * skew, thread);
    }

    Delay make_delay(const std::string& name, Nanoseconds time, ThreadSetup& thread) const {
        return parameters_->is(name + "-distribution", "exponential")
                   ? Delay::exponential(time, thread.speed, thread.memory)
                   : Delay::fixed(time, thread.speed);
    }

    const Parameters* parameters_;
    std::size_t lines_;
    LockTable locks_;
    StripeChooser chooser_;
};

} // namespace locklab
