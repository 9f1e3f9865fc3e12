#include "cli/output.hpp"
#include "cli/subject.hpp"

namespace locklab {
namespace {

ExitCode draw(const Invocation& invocation) {
    const Output output(invocation, kind_of<TopologyResult>());
    const Subject subject(invocation);
    Result result = subject.start_result<TopologyResult>();
    result.payload = describe_topology(subject.topology());
    return output.deliver(result);
}

} // namespace

Command topology_command() {
    return {.name = "topology",
            .summary = "Draw the machine's packages, NUMA nodes, caches and cores.",
            .flags =
                with_output_flags(kind_of<TopologyResult>(),
                                  {topology_flag("draw another machine (hwloc XML or synthetic)")}),
            .examples = {"locklab topology",
                         "locklab topology --topology 'pack:2 numa:1 l3:2 core:8 pu:2'"},
            .run = draw};
}

} // namespace locklab
