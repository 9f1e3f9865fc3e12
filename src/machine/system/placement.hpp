/// Which CPU each thread gets. Pure functions of a topology, so any machine can be planned for.
#pragma once

#include "machine/system/topology.hpp"

#include <string>
#include <string_view>
#include <vector>

namespace locklab {

enum class Placement {
    /// One thread a core, nearest cores first, SMT siblings last.
    compact,
    /// One thread a core, round-robin over packages and within each over its NUMA nodes, SMT
    /// siblings last.
    scatter,
    /// All siblings of a core, then the next core.
    smt,
    /// Not pinned.
    none,
    /// The order of --cpus. It has no name that -p accepts.
    listed,
};

std::string to_string(Placement placement);
Placement parse_placement(std::string_view text);

/// Thread i runs on element i, wrapping around when there are more threads than CPUs.
/// `cpus` is in topology order, or in the user's for Placement::listed.
std::vector<Cpu> placement_order(const std::vector<Cpu>& cpus, Placement placement);

/// Thread counts at which a compact placement has just filled a cache, a node, all the cores and
/// all the CPUs, with powers of two where the gaps between those are wide.
std::vector<unsigned> default_thread_counts(const std::vector<Cpu>& cpus);

} // namespace locklab
