/// The locks of include/locklab. A line here puts a lock in every workload, list and test.
#pragma once

#include "bench/catalog/lock_info.hpp"

#include <locklab/locks/anderson.hpp>
#include <locklab/locks/bravo.hpp>
#include <locklab/locks/clh.hpp>
#include <locklab/locks/cna.hpp>
#include <locklab/locks/cohort.hpp>
#include <locklab/locks/fissile.hpp>
#include <locklab/locks/futex.hpp>
#include <locklab/locks/futex_adaptive.hpp>
#include <locklab/locks/hemlock.hpp>
#include <locklab/locks/hmcs.hpp>
#include <locklab/locks/malthusian.hpp>
#include <locklab/locks/mcs.hpp>
#include <locklab/locks/mcs_park.hpp>
#include <locklab/locks/parking.hpp>
#include <locklab/locks/qspinlock.hpp>
#include <locklab/locks/reciprocating.hpp>
#include <locklab/locks/rtm_elision.hpp>
#include <locklab/locks/rw_phase_fair.hpp>
#include <locklab/locks/rw_spin.hpp>
#include <locklab/locks/steady.hpp>
#include <locklab/locks/tas.hpp>
#include <locklab/locks/ticket.hpp>
#include <locklab/locks/ticket_backoff.hpp>
#include <locklab/locks/ticket_store.hpp>
#include <locklab/locks/ttas.hpp>
#include <locklab/locks/ttas_backoff.hpp>
#include <locklab/locks/twa.hpp>
#include <locklab/sync/mutex.hpp>
#include <locklab/sync/semaphore.hpp>

#include <type_traits>

namespace locklab {

template <class Lock>
inline constexpr std::type_identity<Lock> tag{};

/// Calls `add(tag<Lock>, info)` for each lock, built on the platform P.
template <class P, class Visitor>
void for_each_own_lock(Visitor visit) {
    const auto add = [&](auto type, const LockInfo& info) { visit(type, info); };
    add(tag<BasicTasLock<P>>, {"tas", "spin", "none", "spins, writing", "rare contention"});
    add(tag<BasicTtasLock<P>>, {"ttas", "spin", "none", "spins on one line", "light contention"});
    add(tag<BasicTtasBackoffLock<P>>,
        {"ttas-backoff", "spin", "none", "backs off", "throughput over fairness"});
    add(tag<BasicTicketLock<P>>,
        {"ticket", "spin", "FIFO", "spins on one line", "fairness on few cores"});
    add(tag<BasicTicketStoreLock<P>>,
        {"ticket-store", "spin", "FIFO", "spins on one line", "fairness, rare contention"});
    add(tag<BasicTicketBackoffLock<P>>,
        {"ticket-backoff", "spin", "FIFO", "backs off", "fairness on more cores"});
    add(tag<BasicTwaLock<P>>,
        {"twa", "spin", "FIFO", "spins on hashed line", "a ticket lock that scales"});
    add(tag<BasicAndersonLock<P>>,
        {"anderson", "queue", "FIFO", "spins on own line", "a few very hot locks"});
    add(tag<BasicMcsLock<P>>,
        {"mcs", "queue", "FIFO", "spins on own line", "many cores, heavy contention"});
    add(tag<BasicClhLock<P>>,
        {"clh", "queue", "FIFO", "spins on own line", "as mcs, with a cheaper release"});
    add(tag<BasicQspinlock<P>>,
        {"qspinlock", "queue", "FIFO", "spins on own line", "any contention, in one word"});
    add(tag<BasicHemlock<P>>,
        {"hemlock", "queue", "FIFO", "spins on own line", "as mcs, without nodes"});
    add(tag<BasicReciprocatingLock<P>>, {"reciprocating", "queue", "batches", "spins on own line",
                                         "heavy contention, bounded waits"});
    add(tag<BasicCohortLock<P>>,
        {"cohort", "numa", "by node", "spins on node's line", "several small nodes"});
    add(tag<BasicCnaLock<P>>,
        {"cna", "numa", "by node", "spins on own line", "several nodes, in one word"});
    add(tag<BasicHmcsLock<P>>,
        {"hmcs", "numa", "by node", "spins on own line", "several large nodes"});
    add(tag<BasicFissileLock<P>>,
        {"fissile", "numa", "bypass", "spins on own line", "as cna, but cheap when quiet"});
    add(tag<BasicSteadyLock<P>>,
        {"steady", "blocking", "bypass", "spins, then sleeps", "any load: the safe default"});
    add(tag<BasicFutexLock<P>>,
        {"futex", "blocking", "none", "sleeps", "long sections, shared CPUs"});
    add(tag<BasicFutexAdaptiveLock<P>>, {"futex-adaptive", "blocking", "none", "spins, then sleeps",
                                         "short sections, shared CPUs"});
    add(tag<BasicMcsParkLock<P>>,
        {"mcs-park", "blocking", "FIFO", "spins, then sleeps", "strict order, shared CPUs"});
    add(tag<BasicMalthusianLock<P>>,
        {"malthusian", "blocking", "culled", "spins, then sleeps", "far too many threads"});
    add(tag<BasicParkingLock<P>>,
        {"parking", "blocking", "bypass", "spins, then sleeps", "a lock in one byte"});
    add(tag<BasicChannelMutex<P>>,
        {"wchan-mutex", "blocking", "none", "sleeps", "studying wait channels"});
    add(tag<BasicSemaphoreLock<P>>,
        {"wchan-semaphore", "blocking", "none", "sleeps", "studying wait channels"});
    add(tag<BasicRwSpinLock<P>>,
        {"rw-spin", "rw", "writers", "spins on one line", "long reads, rare writes"});
    add(tag<BasicRwPhaseFairLock<P>>,
        {"rw-phase-fair", "rw", "phases", "spins on one line", "reads and writes, none starved"});
    add(tag<BasicBravoLock<P>>,
        {"bravo", "rw", "writers", "spins on one line", "short reads, rare writes"});
    add(tag<BasicRtmElisionLock<P>>,
        {"rtm-elision", "elision", "none", "speculates", "coarse locks, rare conflicts"});
}

} // namespace locklab
