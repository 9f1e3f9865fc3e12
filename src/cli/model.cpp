#include "teaching/model/model.hpp"
#include "base/text/spelling.hpp"
#include "cli/console.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "cli/stored.hpp"
#include "cli/subject.hpp"

namespace locklab {
namespace {

ModelOptions options_from(const Invocation& invocation) {
    ModelOptions options{.traced = invocation.has("trace")};
    if (const auto protocol = invocation.single("protocol")) {
        options.protocol = static_cast<Protocol>(
            choose("protocol", *protocol, std::vector<std::string>{"msi", "mesi"}));
    }
    if (const auto file = invocation.single("latency")) {
        const StoredResult stored = load_result(*file);
        options.costs = Costs::measured(stored.result, stored.file);
    }
    return options;
}

ExitCode simulate(const Invocation& invocation) {
    const Output output(invocation, kind_of<ModelResult>(), host_name(), invocation.all("latency"));
    const ModelOptions options = options_from(invocation);
    // Measured costs belong to a real machine, most likely this one.
    const bool is_lectures = !invocation.has("topology") && !invocation.has("latency");
    const Topology topology = is_lectures ? lecture_topology() : Subject(invocation).topology();
    Result result = start_result(ModelResult{}, invocation.command_line, topology, false);
    with_progress(std::chrono::seconds(2), [&](const auto& report) {
        run_model(settings_from(invocation), topology, options, report, result);
    });
    return output.deliver(result);
}

} // namespace

Command model_command() {
    std::vector<Flag> flags =
        setting_flags({{"locks", "from the families spin, queue, numa and rw"},
                       {"threads", "simulated cores, up to 256; default: 2,4,8,16,32,64"},
                       {"placement", "compact (default), scatter or smt"},
                       {"hold", ""},
                       {"think", ""},
                       {"lines", ""},
                       {"seed", ""}});
    flags.push_back(topology_flag("hwloc XML or synthetic; default: sockets of ten cores"));
    flags.push_back({"protocol", "NAME", "mesi (default) or msi"});
    flags.push_back({"latency", "FILE",
                     "take costs from a `locklab latency` result, for this machine or --topology"});
    flags.push_back({"trace", "", "show one hand-over step by step, on up to 8 cores"});
    return {.name = "model",
            .summary = "Simulate the locks' cache traffic on up to 256 cores.",
            .flags = with_output_flags(kind_of<ModelResult>(), std::move(flags)),
            .examples = {"locklab model",
                         "locklab model -l mcs,cna -t 64 --topology 'numa:4 core:16 pu:1'",
                         "locklab model --trace -l ttas --protocol msi"},
            .run = simulate};
}

} // namespace locklab
