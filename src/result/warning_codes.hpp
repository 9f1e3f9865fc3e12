/// Every cause that locklab warns of. Scripts match on their names, which warning_codes.cpp gives.
#pragma once

#include "result/result.hpp"

namespace locklab {

enum class WarningCode {
    // The machine.
    hwloc_environment,
    governor,
    turbo,
    load,
    steal,
    cpu_quota,
    numa_balancing,
    clock,
    c_states,

    // A plan.
    mixed_cores,
    no_local_memory,
    one_node,
    no_baseline,
    windows_may_grow,
    rounds_may_grow,
    one_cohort,

    // A run.
    cases_not_run,
    counters_unavailable,
    counters_scaled,
    counters_user_only,
    sampling_unavailable,
    throttled,
    preempted,
    delay_missed,
    few_operations,
    memory_not_bound,
    memory_unverified,
    interrupted,
    gate_blind,

    // A program that locks are tried in.
    program_failed,
    one_thread,
    left_running,
    mutexes_not_swapped,

    // A profile.
    cycle_search_cut,
    deadlock_ended,
    dropped,
    unrecorded,
    changed_file,
    sleeps_unseen,
    cpu_unseen,
    holders_unseen,
    sockets_unseen,
    short_threads,
    goroutines,
    no_symbols,
    distorted,
};

} // namespace locklab
