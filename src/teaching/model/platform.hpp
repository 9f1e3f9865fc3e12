/// The platform on which our locks' own source runs in the simulator.
#pragma once

#include "teaching/model/simulator.hpp"

#include <locklab/platform.hpp>

#include <array>
#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace locklab {

/// The simulated memory has total store order, as x86 does, so only a sequentially consistent
/// store needs more than the weakest order gives.
struct ModelPlatform {
    template <class Effect>
    static void access(const void* address, Operation operation, Effect effect) {
        if (Simulator* simulator = Simulator::running()) {
            simulator->access(address, operation, std::ref(effect));
        } else {
            effect();
        }
    }

    template <class T>
    static T read(const T& word) {
        T value{};
        access(static_cast<const void*>(&word), Operation::load, [&] { value = word; });
        return value;
    }

    /// `change` is applied when the store leaves the buffer.
    template <class T, class Change>
    static void write(T& word, Change change) {
        const auto effect = [&word, change] { word = change(word); };
        if (Simulator* simulator = Simulator::running()) {
            simulator->store(static_cast<const void*>(&word), effect);
        } else {
            effect();
        }
    }

    template <class T>
    class Plain {
    public:
        explicit Plain(T value) : value_(value) {}

        Plain& operator=(T value) {
            write(value_, [value](T) { return value; });
            return *this;
        }

        operator T() const { return read(value_); }

    private:
        T value_;
    };

    template <class T>
    class Atomic {
    public:
        using Order = std::memory_order;

        explicit Atomic(T value) : value_(value) {}

        [[nodiscard]] T load(Order /*order*/) const { return read(value_); }

        void store(T value, Order order) {
            if (order == std::memory_order_seq_cst) {
                exchange(value, order);
            } else {
                write(value_, [value](T) { return value; });
            }
        }
        T exchange(T value, Order /*order*/) {
            return update([value](T) { return value; });
        }
        T fetch_add(T value, Order /*order*/) {
            return update([value](T old) { return old + value; });
        }
        T fetch_sub(T value, Order /*order*/) {
            return update([value](T old) { return old - value; });
        }
        T fetch_or(T value, Order /*order*/) {
            return update([value](T old) { return old | value; });
        }
        T fetch_and(T value, Order /*order*/) {
            return update([value](T old) { return old & value; });
        }

        /// Takes the line for writing even when it fails, as hardware does.
        bool compare_exchange_strong(T& expected, T value, Order /*success*/, Order /*failure*/) {
            const T wanted = expected;
            expected = update([=](T old) { return old == wanted ? value : old; });
            return expected == wanted;
        }

        bool compare_exchange_weak(T& expected, T value, Order success, Order failure) {
            return compare_exchange_strong(expected, value, success, failure);
        }

    private:
        friend ModelPlatform;

        template <class Change>
        T update(Change change) {
            T old{};
            access(this, Operation::atomic, [&] { old = std::exchange(value_, change(value_)); });
            return old;
        }

        T value_;
    };

    static void pause() { Simulator::running()->pause(); }
    static void back_off(std::uint32_t steps) {
        Simulator::running()->work_for(steps * Simulator::running()->costs().pause);
    }

    template <std::uintptr_t Mask>
    static std::uintptr_t exchange_field(Atomic<std::uintptr_t>& word, std::uintptr_t value) {
        return word.update([value](std::uintptr_t old) { return (old & ~Mask) | value; }) & Mask;
    }

    template <std::uintptr_t Mask>
    static void store_field(Atomic<std::uintptr_t>& word, std::uintptr_t value) {
        write(word.value_, [value](std::uintptr_t old) { return (old & ~Mask) | value; });
    }

    static void release_low_byte(Atomic<std::uintptr_t>& word) { store_field<0xff>(word, 0); }

    /// Set before a lock is built: the number of cores, and each one's node, numbered from 0.
    static inline std::vector<unsigned> node_of_core;

    static unsigned current_node() { return node_of_core[Simulator::running()->core()]; }
    static unsigned cpu_count() { return static_cast<unsigned>(node_of_core.size()); }
    static std::size_t identity_of(const void* /*object*/) { return 0; }

    /// Its values carry over between simulations, but only changes in them matter.
    template <class T>
    static T& per_process() {
        static T instance;
        return instance;
    }

    /// Raised for each simulation, whose threads must not remember an earlier one.
    static inline unsigned simulation = 0;

    template <class T>
    static T& per_thread() {
        struct alignas(arch::isolation) Own {
            T value;
            unsigned made_for = 0;
        };
        Own& own =
            per_process<std::array<Own, most_modelled_cores>>()[Simulator::running()->core()];
        if (std::exchange(own.made_for, simulation) != simulation) {
            std::construct_at(&own.value);
        }
        return own.value;
    }

    static std::uint64_t now_ns() {
        return static_cast<std::uint64_t>(Simulator::running()->now());
    }
    static std::size_t thread_identity() { return Simulator::running()->core(); }

    // For steady. Each thread has a CPU, so a yield returns at once, and a wake-up has a fixed
    // cost.
    static constexpr double system_call_ns = 250;
    static constexpr double wake_up_ns = 5000;

    static void yield() { Simulator::running()->work_for(system_call_ns); }

    static void sleep_in(std::uint32_t group, Atomic<std::uint32_t>& word, std::uint32_t value,
                         std::uint64_t /*deadline_ns*/) {
        yield();
        bool is_asleep = false;
        access(&word, Operation::load, [&] {
            is_asleep = word.value_ == value;
            if (is_asleep) {
                sleepers.push_back({.group = group, .is_asleep = &is_asleep});
            }
        });
        if (is_asleep) {
            // It notices half of this after the wake-up, on average.
            while (is_asleep) { // NOLINT(bugprone-infinite-loop): another fibre clears it.
                Simulator::running()->work_for(wake_up_ns);
            }
            Simulator::running()->work_for(wake_up_ns / 2);
        }
    }

    static void wake_one_in(std::uint32_t group, Atomic<std::uint32_t>* /*word*/) {
        if (const auto first = std::ranges::find(sleepers, group, &Sleeper::group);
            first != sleepers.end()) {
            *first->is_asleep = false;
            sleepers.erase(first);
        }
        yield();
    }

    // Only so that every lock compiles. The others that sleep or speculate are not modelled.
    static void sleep_if(Atomic<std::uint32_t>& /*word*/, std::uint32_t /*value*/) {
        std::terminate();
    }
    static void wake_one(Atomic<std::uint32_t>* /*word*/) { std::terminate(); }
    static void wake_all(Atomic<std::uint32_t>* /*word*/) { std::terminate(); }
    static bool has_transactions() { return false; }
    static bool begin_transaction() { return false; }
    static void commit_transaction() {}
    static void abort_transaction() {}

private:
    struct Sleeper {
        std::uint32_t group;
        bool* is_asleep;
    };

    /// Oldest first. A simulation has one lock.
    static inline std::vector<Sleeper> sleepers;
};

} // namespace locklab
