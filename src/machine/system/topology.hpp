/// The CPUs, caches and memory of a machine, as plain values.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

/// Packages, nodes and caches do not nest in one fixed way, so a CPU names each on its own.
struct Cpu {
    /// The operating system's number, as taskset uses it.
    unsigned id = 0;
    /// CPUs with equal values share that core, last-level cache or package.
    unsigned core = 0;
    std::optional<unsigned> cache;
    unsigned package = 0;
    /// The operating system's number of the nearest NUMA node, if the CPU has one.
    std::optional<unsigned> node;
    /// On a hybrid processor, higher is faster.
    unsigned kind = 0;
    /// False if taskset or a cgroup keeps this process off it.
    bool allowed = true;
    /// Its package holds several nodes, as with sub-NUMA clustering or AMD's NPS4.
    bool package_is_split = false;

    bool operator==(const Cpu&) const = default;
};

/// The smallest thing that two CPUs have in common. Where each socket is one node, another
/// socket is other_node: other_socket is for machines that have both distances.
enum class Distance { same_core, same_cache, same_node, other_node, other_socket };

inline constexpr std::array all_distances{Distance::same_core, Distance::same_cache,
                                          Distance::same_node, Distance::other_node,
                                          Distance::other_socket};

inline Distance distance_between(const Cpu& first, const Cpu& second) {
    if (first.node != second.node) {
        const bool has_both = first.package_is_split || second.package_is_split;
        return has_both && first.package != second.package ? Distance::other_socket
                                                           : Distance::other_node;
    }
    if (first.core == second.core) {
        return Distance::same_core;
    }
    return first.cache && first.cache == second.cache ? Distance::same_cache : Distance::same_node;
}

/// "smt-sibling", "same-l3", "same-node", "other-node" or "other-socket".
std::string to_string(Distance distance);

struct NumaNode {
    unsigned id = 0;
    std::uint64_t bytes = 0;
    /// False if a cgroup keeps this process's memory off it.
    bool allowed = true;

    bool operator==(const NumaNode&) const = default;
};

struct CacheLevel {
    unsigned level = 0;
    std::uint64_t bytes = 0;
    unsigned line_bytes = 0;

    bool operator==(const CacheLevel&) const = default;
};

struct Topology {
    std::string model;
    /// Depth first through the machine, so that neighbours in the list are near each other.
    std::vector<Cpu> cpus;
    std::vector<NumaNode> nodes;
    /// The data caches above the first CPU, innermost first.
    std::vector<CacheLevel> caches;

    [[nodiscard]] std::vector<Cpu> allowed_cpus() const;
    [[nodiscard]] const Cpu* find_cpu(unsigned id) const;
    [[nodiscard]] const NumaNode* find_node(unsigned id) const;

    bool operator==(const Topology&) const = default;
};

/// The CPUs' numbers, in ascending order.
std::vector<unsigned> sorted_ids(const std::vector<Cpu>& cpus);

/// The CPUs in groups with an equal `member`. Groups and their CPUs keep the order given.
template <class Key>
std::vector<std::vector<Cpu>> group_cpus(const std::vector<Cpu>& cpus, Key Cpu::* member);

} // namespace locklab
