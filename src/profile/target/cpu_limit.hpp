/// How long a cgroup's CPU limit has stopped a process.
#pragma once

#include <map>
#include <string>

namespace locklab {

/// Nanoseconds so far, for its cgroup and each one above it, by path. Either version of cgroups.
std::map<std::string, double> read_throttling(unsigned process);

} // namespace locklab
