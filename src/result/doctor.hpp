/// The payload of `locklab doctor`.
#pragma once

#include "result/fields.hpp"

#include <string>
#include <vector>

namespace locklab {

enum class FindingStatus { ok, warning, unknown };

constexpr auto names_of(FindingStatus /*tag*/) {
    return std::to_array<std::string_view>({"ok", "warning", "unknown"});
}

struct Finding {
    std::string check;
    FindingStatus status = FindingStatus::unknown;
    std::string observed;
    /// For a warning: what it does to measurements, and a shell command that fixes it.
    std::string effect{};
    std::string fix{};
};

void fields(auto& io, MaybeConst<Finding> auto& finding) {
    io("check", finding.check);
    io("status", finding.status);
    io("observed", finding.observed);
    io.sparse("effect", finding.effect);
    io.sparse("fix", finding.fix);
}

struct DoctorResult {
    std::vector<Finding> findings;
};

void fields(auto& io, MaybeConst<DoctorResult> auto& doctor) {
    io.sparse("findings", doctor.findings);
}

} // namespace locklab
