/// The payload of `locklab report` on several files: many hosts side by side.
#pragma once

#include "result/fields.hpp"

#include <string>
#include <vector>

namespace locklab {

struct HostResult {
    /// Its host name, with the file's where that is not unique.
    std::string name;
    std::string file;
    /// Hosts with equal text here are like machines.
    std::string machine;
    bool complete = true;
    std::vector<std::string> warning_codes;
};

void fields(auto& io, MaybeConst<HostResult> auto& host) {
    io("name", host.name);
    io("file", host.file);
    io("machine", host.machine);
    io("complete", host.complete);
    io("warning_codes", host.warning_codes);
}

/// A host whose throughput in one case stands apart from that of like machines.
struct Outlier {
    std::string host;
    std::string id;
    /// Over the median of the like machines.
    double ratio = 1;
};

void fields(auto& io, MaybeConst<Outlier> auto& outlier) {
    io("host", outlier.host);
    io("id", outlier.id);
    io("ratio", outlier.ratio);
}

struct FleetResult {
    std::vector<HostResult> hosts;
    std::vector<Outlier> outliers;
    std::string summary;
};

void fields(auto& io, MaybeConst<FleetResult> auto& fleet) {
    io.object("fleet", [&](auto& inner) {
        inner("hosts", fleet.hosts);
        inner("outliers", fleet.outliers);
        inner("summary", fleet.summary);
    });
}

} // namespace locklab
