/// github-action-benchmark's `customBiggerIsBetter`. A file has one direction, so only throughput.
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "report/formats/exports.hpp"
#include "result/json.hpp"
#include "result/metrics.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace locklab {
namespace {

/// The action pastes names into Markdown comments, between backticks in a table.
std::string harmless_name(const CaseResult& one) {
    std::string name = export_name(one);
    std::ranges::replace_if(
        name,
        [](char letter) { return std::string_view("`|<>").find(letter) != std::string_view::npos; },
        '_');
    return name;
}

} // namespace

std::string to_github(const Result& result) {
    std::vector<std::string> entries;
    for (const CaseResult& one : result.cases) {
        if (const Summary* ops = one.metric(metrics::ops_per_s)) {
            const std::string range =
                ops->confidence < usual_confidence
                    ? ""
                    : fmt::format(R"("range": "{} to {}", )", format_scaled(ops->low),
                                  format_scaled(ops->high));
            entries.push_back(fmt::format(
                R"(  {{"name": {}, "unit": "ops/s", "value": {}, {}"extra": "{}, median of {}"}})",
                json_string(harmless_name(one)), ops->median, range, name_of(one.source),
                count_of(ops->samples.size(), "round")));
        }
    }
    return fmt::format("[\n{}\n]\n", join(entries, ",\n"));
}

} // namespace locklab
