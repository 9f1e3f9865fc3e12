/// Discovering a machine and pinning threads to it, through hwloc.
#pragma once

#include "machine/system/topology.hpp"

#include <memory>
#include <span>
#include <string>
#include <vector>

struct hwloc_topology;

namespace locklab {

struct HwlocDeleter {
    void operator()(hwloc_topology* topology) const;
};

/// The machine this process runs on. Only a Host can pin, because hwloc reports success and does
/// nothing when it is asked to bind on a described machine.
class Host {
public:
    Host();

    [[nodiscard]] const Topology& topology() const { return topology_; }

    /// HWLOC_* variables that would have replaced the real machine, and were set aside.
    [[nodiscard]] const std::vector<std::string>& ignored_variables() const { return ignored_; }

    /// Confines the calling thread to `cpus`, and checks with the kernel that it is.
    void confine_this_thread(std::span<const unsigned> cpus) const;

private:
    std::vector<std::string> ignored_;
    std::unique_ptr<hwloc_topology, HwlocDeleter> hwloc_;
    Topology topology_;
};

/// Throws unless the calling thread is running on one of `cpus`.
void check_running_on(std::span<const unsigned> cpus);

/// Another machine: an hwloc XML file, or a synthetic description such as "pack:2 core:8 pu:2".
Topology load_topology(const std::string& file_or_description);

} // namespace locklab
