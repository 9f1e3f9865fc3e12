#include "result/warning_codes.hpp"

namespace locklab {
namespace {

const char* stored_name(WarningCode code) {
    switch (code) {
    case WarningCode::hwloc_environment:
        return "hwloc-environment";
    case WarningCode::governor:
        return "governor";
    case WarningCode::turbo:
        return "turbo";
    case WarningCode::load:
        return "load";
    case WarningCode::steal:
        return "steal";
    case WarningCode::cpu_quota:
        return "cpu-quota";
    case WarningCode::numa_balancing:
        return "numa-balancing";
    case WarningCode::clock:
        return "clock";
    case WarningCode::c_states:
        return "c-states";
    case WarningCode::windows_may_grow:
        return "windows-may-grow";
    case WarningCode::rounds_may_grow:
        return "rounds-may-grow";
    case WarningCode::one_cohort:
        return "one-cohort";
    case WarningCode::memory_unverified:
        return "memory-unverified";
    case WarningCode::mixed_cores:
        return "mixed-cores";
    case WarningCode::no_local_memory:
        return "no-local-memory";
    case WarningCode::one_node:
        return "one-node";
    case WarningCode::no_baseline:
        return "no-baseline";
    case WarningCode::cases_not_run:
        return "cases-not-run";
    case WarningCode::counters_unavailable:
        return "counters-unavailable";
    case WarningCode::counters_scaled:
        return "counters-scaled";
    case WarningCode::counters_user_only:
        return "counters-user-only";
    case WarningCode::sampling_unavailable:
        return "sampling-unavailable";
    case WarningCode::throttled:
        return "throttled";
    case WarningCode::preempted:
        return "preempted";
    case WarningCode::delay_missed:
        return "delay-missed";
    case WarningCode::few_operations:
        return "few-operations";
    case WarningCode::memory_not_bound:
        return "memory-not-bound";
    case WarningCode::interrupted:
        return "interrupted";
    case WarningCode::gate_blind:
        return "gate-blind";
    case WarningCode::program_failed:
        return "program-failed";
    case WarningCode::one_thread:
        return "one-thread";
    case WarningCode::left_running:
        return "left-running";
    case WarningCode::mutexes_not_swapped:
        return "mutexes-not-swapped";
    case WarningCode::cycle_search_cut:
        return "cycle-search-cut";
    case WarningCode::deadlock_ended:
        return "deadlock-ended";
    case WarningCode::dropped:
        return "dropped";
    case WarningCode::unrecorded:
        return "unrecorded";
    case WarningCode::changed_file:
        return "changed-file";
    case WarningCode::sleeps_unseen:
        return "sleeps-unseen";
    case WarningCode::holders_unseen:
        return "holders-unseen";
    case WarningCode::sockets_unseen:
        return "sockets-unseen";
    case WarningCode::cpu_unseen:
        return "cpu-unseen";
    case WarningCode::short_threads:
        return "short-threads";
    case WarningCode::goroutines:
        return "goroutines";
    case WarningCode::no_symbols:
        return "no-symbols";
    case WarningCode::distorted:
        return "distorted";
    }
    return "";
}

} // namespace

Warning::Warning(WarningCode known, std::string text)
    : code(stored_name(known)), message(std::move(text)) {}

bool Warning::is(WarningCode known) const {
    return code == stored_name(known);
}

} // namespace locklab
