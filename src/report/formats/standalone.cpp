#include "report/formats/standalone.hpp"

#include "report/formats/kinds.hpp"
#include "result/comparison.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace locklab {

Page standalone_page(const Result& result) {
    Page page;
    if (const GateResult* gate = gate_of(result); gate != nullptr && !gate->summary.empty()) {
        page.emplace_back(
            Paragraph{.text = gate->summary, .tone = gate->passed ? Tone::good : Tone::bad});
    }
    for (const Warning& warning : result.warnings) {
        page.emplace_back(Paragraph{.text = "Warning: " + warning.message + "."});
    }
    std::ranges::move(make_page(result), std::back_inserter(page));

    const MachineResult& machine = result.machine;
    const std::string host = machine.host.empty()
                                 ? ""
                                 : fmt::format("{} ({}, Linux {}). ", machine.host,
                                               machine.architecture, machine.kernel);
    const std::string details =
        result.tool.flags +
        (result.tool.atomics.empty() ? "" : "; atomics: " + result.tool.atomics);
    page.emplace_back(Heading{"How this was made"});
    page.emplace_back(Paragraph{
        .text = fmt::format("{}{}. locklab {}, built with {}, at {}:", host, machine.in_brief(),
                            result.tool.version,
                            result.tool.compiler + (details.empty() ? "" : " (" + details + ")"),
                            result.settings.started)});
    page.emplace_back(Drawing{{result.settings.command}});
    return page;
}

} // namespace locklab
