#include "bench/analysis/fleet.hpp"
#include "cli/output.hpp"
#include "cli/stored.hpp"
#include "cli/subject.hpp"

#include <algorithm>
#include <limits>
#include <set>

namespace locklab {
namespace {

ExitCode render(const Invocation& invocation) {
    std::vector<std::string> files = invocation.operands;
    std::set<std::string> seen;
    std::erase_if(files, [&](const std::string& file) { return !seen.insert(file).second; });
    if (files.size() == 1) {
        const Result stored = load_result(files.front()).result;
        return Output(invocation, kind_of(stored), stored.machine.host, files).deliver(stored);
    }
    Result fleet = Subject(invocation).start_result<FleetResult>();
    const Output output(invocation, kind_of<FleetResult>(), fleet.machine.host, files);
    gather_fleet(load_runs(files), fleet);
    return output.deliver(fleet);
}

} // namespace

Command report_command() {
    return {
        .name = "report",
        .summary = "Show a stored result again, or several hosts' results side by side.",
        .operands = {.name = "FILE...",
                     .help = "results written with -o FILE.json, or a profile's evidence",
                     .least = 1,
                     .most = std::numeric_limits<std::size_t>::max()},
        .flags = with_output_flags(std::nullopt, {}),
        .examples = {"locklab report result.json -o report.html", "locklab report results/*.json"},
        .run = render};
}

} // namespace locklab
