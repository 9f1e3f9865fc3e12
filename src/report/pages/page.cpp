#include "report/pages/page.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace locklab {

Page make_page(const Result& result) {
    switch (result.kind) {
    case Kind::run:
        return result.estimated_seconds ? plan_page(result) : run_page(result);
    case Kind::compare:
        return gate_page(result);
    case Kind::fleet:
        return fleet_page(result);
    case Kind::latency:
        return latency_page(result);
    case Kind::litmus:
        return litmus_page(result);
    case Kind::model:
        return model_page(result);
    case Kind::lecture:
        return lecture_page(result);
    case Kind::profile:
        return profile_page(result.profile);
    case Kind::doctor:
        return doctor_page(result);
    case Kind::list:
        return list_page(result.listing);
    case Kind::topology:
        return topology_page(result.machine, result.topology.value_or(TopologyResult{}));
    }
    return {};
}

Page standalone_page(const Result& result) {
    Page page;
    if (result.gate && !result.gate->summary.empty()) {
        page.emplace_back(Paragraph{.text = result.gate->summary,
                                    .tone = result.gate->passed ? Tone::good : Tone::bad});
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
    page.emplace_back(Heading{"How this was made"});
    page.emplace_back(Paragraph{
        .text = fmt::format("{}{}. locklab {}, built with {}, at {}:", host, machine.in_brief(),
                            result.tool.version, result.tool.compiler, result.settings.started)});
    page.emplace_back(Drawing{{result.settings.command}});
    return page;
}

Table without_empty_columns(Table table) {
    for (std::size_t column = table.columns.size(); column-- > 1;) {
        if (std::ranges::all_of(table.rows,
                                [column](const auto& row) { return row[column].text == "-"; })) {
            const auto offset = static_cast<std::ptrdiff_t>(column);
            table.columns.erase(table.columns.begin() + offset);
            for (std::vector<Cell>& row : table.rows) {
                row.erase(row.begin() + offset);
            }
        }
    }
    return table;
}

} // namespace locklab
