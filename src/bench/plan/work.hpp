/// What a case's threads do: the lock, the workload and its parameters.
#pragma once

#include "bench/catalog/catalog.hpp"
#include "bench/plan/settings.hpp"

#include <span>
#include <vector>

namespace locklab {

struct Work {
    const WorkloadInfo* workload;
    Parameters parameters;
};

/// The names of every built-in workload's parameters, of every lock's, and of those of pacing.
std::vector<std::string> parameter_keys();

/// The error for a name that is none of them.
Error unknown_parameter(std::string_view typed);

/// `sweep`, times the values set for `parameter`, or its default. The result points to `parameter`.
/// Throws if there would be more than `limit`.
std::vector<Work> sweep_parameter(std::span<const Work> sweep, const Parameter& parameter,
                                  const Settings& settings, std::size_t limit);

/// The key workloads, each once.
std::vector<const WorkloadInfo*> choose_workloads(const Settings& settings);

/// Each workload, with every combination of the values given for its parameters.
/// Throws if there would be more than `limit`.
std::vector<Work> sweep_work(const Settings& settings, std::size_t limit);

/// Throws for a parameter that is set but that no workload it is set for takes.
void check_parameters_are_used(std::span<const Settings> experiments);

/// The error for two locks under one name.
Error name_clash(const std::string& name);

/// The key locks, each lock once, in the order asked for.
std::vector<LockChoice> choose_locks(const Settings& settings, std::string_view by_default);

/// Why `lock` does not run `workload`, or nothing if it does. Throws where going on without it
/// would surprise: the lock was asked for by name and is unavailable, or is unsafe.
std::optional<std::string> why_not_paired(const LockChoice& choice, const WorkloadInfo& workload,
                                          const Parameters& parameters);

} // namespace locklab
