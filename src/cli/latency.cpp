#include "teaching/probes/latency.hpp"
#include "cli/console.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "cli/subject.hpp"

namespace locklab {
namespace {

ExitCode probe(const Invocation& invocation) {
    const Output output(invocation, kind_of<LatencyResult>());
    const Subject subject(invocation);
    Result result = subject.start_result<LatencyResult>();
    with_progress(std::chrono::seconds(3), [&](const auto& report) {
        measure_latency(*subject.host(), settings_from(invocation), Matrix::measured, report,
                        result);
    });
    return output.deliver(result);
}

} // namespace

Command latency_command() {
    return {.name = "latency",
            .summary = "Measure what caches, coherence and an uncontended lock cost here.",
            .flags = with_output_flags(
                kind_of<LatencyResult>(),
                setting_flags({{"locks", "the locks to time; default: all"},
                               {"cpus", "the CPUs to use; distances are from the first"},
                               {"rounds", "times that each figure is measured; default: 9"},
                               {"seed", ""}})),
            .examples = {"locklab latency",
                         "locklab latency -l tas,mcs -o latency.json -o latency.html"},
            .run = probe};
}

} // namespace locklab
