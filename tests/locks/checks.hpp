/// Which exercise runs on which lock, and the faults planted to show that a checker can fail.
#pragma once

#include "bench/catalog/own_locks.hpp"
#include "locks/exercises.hpp"
#include "profile/inject/swap/condition.hpp"

#include <locklab/locks/flat_combining.hpp>

#include <string>
#include <vector>

namespace locklab {

struct Check {
    std::string name;
    std::function<std::unique_ptr<Exercise>()> make;
};

/// The simulated NUMA node of a thread, in the given run of a check: all on one node, two on one,
/// each on its own, and then threads that move at every look.
inline unsigned simulated_node(unsigned run, unsigned thread, unsigned looks) {
    const std::array nodes{0U, thread / 2, thread % 2, thread, (thread + looks) % 2};
    return nodes.at(run % nodes.size());
}

template <class P>
void add_checks(std::vector<Check>& checks, const std::string& name, LockMaker lock,
                unsigned turns_before = 1) {
    checks.push_back({name + ", contending",
                      [=] { return std::make_unique<Contending<P>>(lock, turns_before); }});
    checks.push_back(
        {name + ", trying", [=] { return std::make_unique<Trying<P>>(lock, turns_before); }});
    checks.push_back(
        {name + ", nesting", [=] { return std::make_unique<Nesting<P>>(lock, turns_before); }});
    checks.push_back(
        {name + ", reading", [=] { return std::make_unique<Reading<P>>(lock, turns_before); }});
}

template <class P>
Check destroying(const std::string& name, LockMaker lock, bool by_reader) {
    return {name + (by_reader ? ", destroyed by a reader" : ", destroyed"),
            [=] { return std::make_unique<Destroying<P>>(lock, by_reader); }};
}

/// The condition variable of `locklab try`. Ours plays glibc's, which a checker cannot run, and
/// the futex lock plays glibc's mutex.
template <class P, bool NotifierPassesGuard = true>
class SwappedCondition {
public:
    void wait(BasicChannelMutex<P>& held) {
        bridge_.wait(address, held, [&](BasicFutexLock<P>& guard) { condition_.wait(guard); });
    }

    void notify_one() {
        if (!before_notifying()) {
            condition_.notify_one();
        }
    }

    void notify_all() {
        before_notifying();
        condition_.notify_all();
    }

private:
    static constexpr std::uintptr_t address = 8;

    bool before_notifying() {
        return NotifierPassesGuard && bridge_.has_waiters() &&
               bridge_.before_notifying(address, [] {
                   P::pause();
                   return true;
               });
    }

    swapping::ConditionBridge<P, BasicFutexLock<P>> bridge_;
    BasicConditionVariable<P> condition_;
};

/// Hemlock through its own per-thread node, which then serves two locks at once.
template <class P>
struct HemlockWithOneNode {
    void lock() { real.lock(); }
    bool try_lock() { return real.try_lock(); }
    void unlock() { real.unlock(); }
    BasicHemlock<P> real;
};

template <class P, class Lock>
void add_delegation_checks(std::vector<Check>& checks, const std::string& name) {
    checks.push_back(
        {name + ", delegating", [] { return std::make_unique<Delegating<P, Lock>>(); }});
    checks.push_back({name + ", destroyed after delegating",
                      [] { return std::make_unique<DestroyingAfterDelegating<P, Lock>>(); }});
}

/// Its table is small, and is made before the threads start: Relacy builds one for each run.
template <class P, std::uint32_t Slots>
struct PreparedQspinlock : BasicQspinlock<P, Slots> {
    PreparedQspinlock() { P::template per_process<detail::QspinlockTable<P, Slots>>(); }
};

template <class P>
struct PreparedBravo : BasicBravoLock<P, 2> {
    PreparedBravo() { P::template per_process<detail::BravoTable<P, 2>>(); }
};

template <class P, unsigned Spins>
struct PreparedParking : BasicParkingLock<P, 1, Spins> {
    PreparedParking() { P::template per_process<detail::ParkingLot<P, 1>>(); }
};

/// What is checked in the place of a lock of the catalog.
template <class Lock>
auto with_small_table(std::type_identity<Lock>) -> Lock;
template <class P>
auto with_small_table(std::type_identity<BasicQspinlock<P>>) -> PreparedQspinlock<P, 8>;
template <class P>
auto with_small_table(std::type_identity<BasicBravoLock<P>>) -> PreparedBravo<P>;
template <class P>
auto with_small_table(std::type_identity<BasicParkingLock<P>>) -> PreparedParking<P, 10>;

template <class P>
std::vector<Check> all_checks() {
    std::vector<Check> checks;
    for_each_own_lock<P>([&]<class Listed>(std::type_identity<Listed>, const LockInfo& info) {
        using Lock = decltype(with_small_table(tag<Listed>));
        const std::string name(info.name);
        add_checks<P>(checks, name, make_any_lock<Lock>);
        checks.push_back(destroying<P>(name, make_any_lock<Lock>, false));
        if (HasSharedSide<Lock>) {
            checks.push_back(destroying<P>(name, make_any_lock<Lock>, true));
        }
    });

    add_checks<P>(checks, "flat-combining", make_any_lock<BasicFlatCombiningLock<P>>);
    checks.push_back(
        destroying<P>("flat-combining", make_any_lock<BasicFlatCombiningLock<P>>, false));
    add_delegation_checks<P, BasicFlatCombiningLock<P>>(checks, "flat-combining");
    checks.push_back(destroying<P>("ranked mutex", make_any_lock<RankedLock<P>>, false));

    // Limits so small that three threads reach them.
    add_checks<P>(checks, "cohort, 2 turns", make_any_lock<BasicCohortLock<P, 2, 2>>);
    add_checks<P>(checks, "hmcs, 2 turns", make_any_lock<BasicHmcsLock<P, 2, 2>>);
    add_checks<P>(checks, "cna, 2 turns", make_any_lock<BasicCnaLock<P, 2>>);
    add_checks<P>(checks, "futex-adaptive, 1 spin", make_any_lock<BasicFutexAdaptiveLock<P, 1>>);
    add_checks<P>(checks, "mcs-park, 1 spin", make_any_lock<BasicMcsParkLock<P, 1>>);
    add_checks<P>(checks, "malthusian, 2 turns", make_any_lock<BasicMalthusianLock<P, 2, 1>>);
    add_checks<P>(checks, "fissile, 1 look", make_any_lock<BasicFissileLock<P, 1>>);
    add_checks<P>(checks, "parking, no spins", make_any_lock<PreparedParking<P, 0>>);
    add_checks<P>(checks, "steady, 1 step", make_any_lock<BasicSteadyLock<P, 1>>);
    checks.push_back(destroying<P>("steady, 1 step", make_any_lock<BasicSteadyLock<P, 1>>, false));
    checks.push_back(
        destroying<P>("parking, no spins", make_any_lock<PreparedParking<P, 0>>, false));
    checks.push_back({"steady, giving up",
                      [] { return std::make_unique<GivingUp<P, BasicSteadyLock<P, 1>>>(); }});
    add_delegation_checks<P, BasicFlatCombiningLock<P, 1>>(checks, "flat-combining, 1 idle pass");
    add_checks<P>(checks, "qspinlock, 2 slots", make_any_lock<PreparedQspinlock<P, 2>>);
    add_checks<P>(checks, "hemlock, one node", make_any_lock<HemlockWithOneNode<P>>);

    // Eight-bit counters that start two short of wrapping: 127 turns take 254 tickets, and bring
    // the phase-fair lock's readers, which count in fours, to 252.
    using Small = std::uint8_t;
    add_checks<P>(checks, "ticket, wrapping", make_any_lock<BasicTicketLock<P, Small>>, 127);
    add_checks<P>(checks, "ticket-store, wrapping", make_any_lock<BasicTicketStoreLock<P, Small>>,
                  127);
    add_checks<P>(checks, "ticket-backoff, wrapping",
                  make_any_lock<BasicTicketBackoffLock<P, Small>>, 127);
    add_checks<P>(checks, "anderson, wrapping", make_any_lock<BasicAndersonLock<P, Small>>, 127);
    add_checks<P>(checks, "twa, wrapping in 2 slots", make_any_lock<BasicTwaLock<P, Small, 2>>,
                  127);
    add_checks<P>(checks, "rw-phase-fair, wrapping readers",
                  make_any_lock<BasicRwPhaseFairLock<P, Small>>, 127);
    add_checks<P>(checks, "rw-phase-fair, wrapping writers",
                  make_any_lock<BasicRwPhaseFairLock<P, Small>>, 254);

    checks.push_back({"condition variable", [] { return std::make_unique<Notifying<P>>(); }});
    checks.push_back({"swapped condition variable",
                      [] { return std::make_unique<Notifying<P, SwappedCondition<P>>>(); }});
    checks.push_back(
        {"primitives, destroyed", [] { return std::make_unique<DestroyingOnWaking<P>>(); }});
    checks.push_back({"semaphore", [] { return std::make_unique<Signalling<P>>(); }});
    checks.push_back({"ranked mutex", [] { return std::make_unique<Ranking<P>>(); }});
    return checks;
}

template <class P>
struct RelaxedUnlock {
    void lock() {
        while (!try_lock()) {
            P::pause();
        }
    }
    bool try_lock() { return held.exchange(1, std::memory_order_acquire) == 0; }
    void unlock() { held.store(0, std::memory_order_relaxed); }
    P::template Atomic<std::uint32_t> held{0};
};

/// Touches itself once more after it has let the next holder in.
template <class P>
struct LateWrite : BasicTasLock<P> {
    void unlock() {
        BasicTasLock<P>::unlock();
        releases.fetch_add(1, std::memory_order_relaxed);
    }
    P::template Atomic<std::uint32_t> releases{0};
};

/// Releases the mutex before it has the channel, so a notification can fall in between.
template <class P>
struct LostWakeUp {
    void wait(BasicChannelMutex<P>& held) {
        held.unlock();
        channel.lock();
        channel.sleep();
        held.lock();
    }
    void notify_one() { channel.wake_one(); }
    void notify_all() { channel.wake_all(); }
    BasicWaitChannel<P> channel;
};

/// A futex lock whose timed waiter, once woken, may leave without passing the wake-up on.
template <class P>
struct Deserting {
    void lock() {
        while (word.exchange(2, std::memory_order_acquire) != 0) {
            P::sleep_if(word, 2);
        }
    }
    bool try_lock_for(std::chrono::nanoseconds /*limit*/) {
        if (word.exchange(2, std::memory_order_acquire) == 0) {
            return true;
        }
        P::sleep_if(word, 2);
        return false;
    }
    void unlock() {
        if (word.exchange(0, std::memory_order_release) == 2) {
            P::wake_one(&word);
        }
    }
    P::template Atomic<std::uint32_t> word{0};
};

template <class P>
Check deserting_waiter() {
    return {"a timed waiter that deserts",
            [] { return std::make_unique<GivingUp<P, Deserting<P>>>(); }};
}

template <class P>
Check relaxed_unlock() {
    return {"a relaxed unlock",
            [] { return std::make_unique<Contending<P>>(make_any_lock<RelaxedUnlock<P>>, 1); }};
}

template <class P>
Check lost_wake_up() {
    return {"a lost wake-up", [] { return std::make_unique<Notifying<P, LostWakeUp<P>>>(); }};
}

template <class P>
Check lost_swapped_wake_up() {
    return {"a notifier that skips the guard",
            [] { return std::make_unique<Notifying<P, SwappedCondition<P, false>>>(); }};
}

template <class P>
Check late_write() {
    return destroying<P>("a write after the release", make_any_lock<LateWrite<P>>, false);
}

} // namespace locklab
