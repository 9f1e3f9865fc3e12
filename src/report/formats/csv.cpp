/// RFC 4180. One row for each case, or for `compare` each comparison. A missing figure is empty.
#include "base/text/strings.hpp"
#include "report/formats/exports.hpp"
#include "result/comparison.hpp"
#include "result/metrics.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

std::string text_field(const std::string& outside) {
    std::string text = printable(outside);
    // A spreadsheet runs a cell that starts like a formula, and some split cells at semicolons.
    constexpr std::string_view formula_starts = "=+-@";
    for (std::size_t at = 0; at < text.size(); at = std::min(text.find(';', at), text.size()) + 1) {
        const std::size_t first = text.find_first_not_of(" \"", at);
        if (first != std::string::npos &&
            formula_starts.find(text[first]) != std::string_view::npos) {
            text.insert(at, "'");
        }
    }
    if (text.find_first_of(",\";") == std::string::npos) {
        return text;
    }
    std::string quoted = "\"";
    for (const char letter : text) {
        quoted.append(letter == '"' ? 2 : 1, letter);
    }
    return quoted + "\"";
}

/// Columns appear in the order that they are first filled.
class Sheet {
public:
    void start_row() { rows_.emplace_back(); }
    void put(const std::string& column, const std::string& text) {
        cell(column) = text_field(text);
    }

    void put(const std::string& column, std::optional<double> number) {
        cell(column) = number ? fmt::format("{}", *number) : "";
    }

    [[nodiscard]] std::string text() {
        std::string text = join(titles_, ",") + "\r\n";
        for (std::vector<std::string>& row : rows_) {
            row.resize(titles_.size());
            text += join(row, ",") + "\r\n";
        }
        return text;
    }

private:
    std::string& cell(const std::string& column) {
        const auto [entry, is_new] = positions_.try_emplace(column, titles_.size());
        if (is_new) {
            titles_.push_back(text_field(column));
        }
        rows_.back().resize(titles_.size());
        return rows_.back()[entry->second];
    }

    std::map<std::string, std::size_t> positions_;
    std::vector<std::string> titles_;
    std::vector<std::vector<std::string>> rows_;
};

void put_comparison(Sheet& sheet, const std::string& prefix, const Comparison& comparison) {
    sheet.put(prefix + "ratio", comparison.ratio);
    sheet.put(prefix + "ratio_low", comparison.low);
    sheet.put(prefix + "ratio_high", comparison.high);
    sheet.put(prefix + "verdict", comparison.verdict ? name_of(*comparison.verdict) : "");
}

void put_case(Sheet& sheet, const CaseResult& one, const Result& result) {
    sheet.put("host", one.host.empty() ? result.machine.host : one.host);
    sheet.put("id", one.id);
    sheet.put("workload", one.workload);
    sheet.put("lock", one.lock);
    sheet.put("threads", one.threads);
    sheet.put("placement", one.placement);
    sheet.put("memory", one.memory);
    sheet.put("source", name_of(one.source));
    sheet.put("status", name_of(one.status));
    sheet.put("reason", one.reason);
    if (one.metric(metrics::unserved_share) != nullptr) {
        sheet.put("overloaded", std::string(one.is_overloaded ? "true" : "false"));
    }
    for (const auto& parameter : one.params) {
        std::visit([&](const auto& value) { sheet.put("param_" + parameter.first, value); },
                   parameter.second);
    }
    for (const auto& [name, summary] : one.metrics) {
        const bool has_interval = summary.confidence >= usual_confidence;
        sheet.put(name, summary.median);
        sheet.put(name + "_low", has_interval ? std::optional(summary.low) : std::nullopt);
        sheet.put(name + "_high", has_interval ? std::optional(summary.high) : std::nullopt);
    }
    for (const auto& [name, counter] : one.counters) {
        sheet.put(name + "_per_op", one.median_of(name));
    }
}

} // namespace

std::string to_csv(const Result& result) {
    const std::vector<Comparison> comparisons =
        gate_of(result) != nullptr ? gate_of(result)->comparisons : std::vector<Comparison>{};
    Sheet sheet;
    if (result.holds<CompareResult>()) {
        for (const Comparison& comparison : comparisons) {
            sheet.start_row();
            sheet.put("id", comparison.id);
            sheet.put("metric", comparison.metric);
            sheet.put("baseline", comparison.baseline);
            sheet.put("value", comparison.value);
            put_comparison(sheet, "", comparison);
            sheet.put("machine_ratio", comparison.machine_ratio);
            sheet.put("reason", comparison.reason);
        }
        return sheet.text();
    }
    std::multimap<std::string_view, const Comparison*> by_case;
    for (const Comparison& comparison : comparisons) {
        by_case.emplace(comparison.id, &comparison);
    }
    for (const CaseResult& one : result.cases) {
        sheet.start_row();
        put_case(sheet, one, result);
        for (auto [entry, end] = by_case.equal_range(one.id); entry != end; ++entry) {
            put_comparison(sheet, entry->second->metric + "_", *entry->second);
        }
    }
    return sheet.text();
}

} // namespace locklab
