/// Where a case's threads run and where its memory lies.
#pragma once

#include "bench/plan/settings.hpp"
#include "machine/system/placement.hpp"

#include <memory>
#include <string>
#include <vector>

namespace locklab {

inline constexpr unsigned most_threads = 8192;

/// What the NUMA-aware locks take for a node.
enum class Cohorts { node, l3 };

struct Layout {
    unsigned threads = 1;
    Placement placement = Placement::compact;
    /// The usable CPUs, in placement order.
    std::shared_ptr<const std::vector<Cpu>> order;
    /// "local", "interleave" or "node:N".
    std::string memory;
    /// The nodes that have memory which this process may use.
    std::vector<unsigned> usable_nodes;
    /// Empty when the first thread's node is unknown or has no usable memory: the kernel chooses.
    std::vector<unsigned> memory_nodes;
    Cohorts cohorts = Cohorts::node;

    [[nodiscard]] bool pinned() const { return placement != Placement::none; }
    [[nodiscard]] bool oversubscribed() const { return threads > order->size(); }
    /// Whether no thread can ever take a CPU from another.
    [[nodiscard]] bool has_cpu_each() const {
        return threads == 1 || (pinned() && !oversubscribed());
    }

    /// Where a pinned thread runs.
    [[nodiscard]] const Cpu& cpu_of(unsigned thread) const {
        return (*order)[thread % order->size()];
    }

    /// The CPUs that a thread may be on: one if it is pinned.
    [[nodiscard]] std::vector<unsigned> cpus_open_to(unsigned thread) const;

    /// The node of a thread's CPU. Empty if it is not pinned, or that node has no usable memory.
    [[nodiscard]] std::vector<unsigned> own_node_of(unsigned thread) const;

    /// Each CPU that some thread may be on, once.
    [[nodiscard]] std::vector<Cpu> cpus_used() const;
};

/// Every combination of the keys placement, memory, cohorts and threads, on the CPUs of the key
/// cpus. Throws if there would be more than `limit`.
std::vector<Layout> sweep_layouts(const Settings& settings, const Topology& topology,
                                  std::size_t limit);

/// The CPUs that the key cpus names, in its order; all that are allowed if it is not set.
std::vector<Cpu> usable_cpus(const Settings& settings, const Topology& topology);

/// The error for a plan above `limit` cases.
Error too_many_cases(std::size_t limit);

} // namespace locklab
