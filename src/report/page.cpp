#include "report/page.hpp"

#include "text/format.hpp"

#include <fmt/core.h>

namespace locklab {

Page make_page(const Result& result) {
    switch (result.kind) {
    case Kind::run:
        return result.estimated_seconds ? plan_page(result) : run_page(result);
    case Kind::doctor:
        return doctor_page(result);
    case Kind::list:
        return list_page(result.listing);
    case Kind::topology:
        return topology_page(result.machine, result.topology.value_or(TopologyResult{}));
    }
    return {};
}

std::string machine_line(const MachineResult& machine) {
    return fmt::format("{}{}{}, {}, {}, {}{}", machine.model, machine.model.empty() ? "" : ": ",
                       count_of(machine.packages, "package"), count_of(machine.nodes, "NUMA node"),
                       count_of(machine.cores, "core"), count_of(machine.cpus, "CPU"),
                       machine.usable_cpus == machine.cpus
                           ? ""
                           : fmt::format(" ({} usable)", machine.usable_cpus));
}

} // namespace locklab
