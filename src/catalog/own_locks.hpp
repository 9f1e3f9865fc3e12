/// The locks of include/locklab. A line here puts a lock in every workload, list and test.
#pragma once

#include "catalog/lock_info.hpp"

#include <locklab/locks/clh.hpp>
#include <locklab/locks/futex.hpp>
#include <locklab/locks/mcs.hpp>
#include <locklab/locks/tas.hpp>
#include <locklab/locks/ticket.hpp>
#include <locklab/locks/ttas.hpp>
#include <locklab/locks/ttas_backoff.hpp>

#include <type_traits>

namespace locklab {

/// Calls `visit(std::type_identity<Lock>{}, info)` for each lock, built on `Platform`.
template <class Platform, class Visitor>
void for_each_own_lock(Visitor visit) {
    const auto add = [&]<class Lock>(std::type_identity<Lock> type, const LockInfo& info) {
        visit(type, info);
    };
    using std::type_identity;
    // clang-format off
    add(type_identity<BasicTasLock<Platform>>{},
        {"tas", "spin", "none", "spins, writing", "contention is rare"});
    add(type_identity<BasicTtasLock<Platform>>{},
        {"ttas", "spin", "none", "spins on one line", "light contention"});
    add(type_identity<BasicTtasBackoffLock<Platform>>{},
        {"ttas-backoff", "spin", "none", "backs off", "throughput over fairness"});
    add(type_identity<BasicTicketLock<Platform>>{},
        {"ticket", "spin", "FIFO", "spins on one line", "fairness on few cores"});
    add(type_identity<BasicMcsLock<Platform>>{},
        {"mcs", "queue", "FIFO", "spins on own line", "many cores, heavy contention"});
    add(type_identity<BasicClhLock<Platform>>{},
        {"clh", "queue", "FIFO", "spins on own line", "as mcs, with a cheaper release"});
    add(type_identity<BasicFutexLock<Platform>>{},
        {"futex", "blocking", "none", "sleeps", "long sections, shared CPUs"});
    // clang-format on
}

} // namespace locklab
