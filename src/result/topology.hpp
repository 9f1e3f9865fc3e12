/// The payload of `locklab topology`.
#pragma once

#include "result/fields.hpp"

#include <cstdint>
#include <optional>
#include <vector>

namespace locklab {

struct CpuResult {
    unsigned id = 0;
    unsigned core = 0;
    std::optional<unsigned> cache;
    unsigned package = 0;
    std::optional<unsigned> node;
    unsigned kind = 0;
    bool allowed = true;
};

void fields(auto& io, MaybeConst<CpuResult> auto& cpu) {
    io("id", cpu.id);
    io("core", cpu.core);
    io.sparse("cache", cpu.cache);
    io("package", cpu.package);
    io.sparse("node", cpu.node);
    io("kind", cpu.kind);
    io("allowed", cpu.allowed);
}

struct NodeResult {
    unsigned id = 0;
    std::uint64_t bytes = 0;
    bool allowed = true;
};

void fields(auto& io, MaybeConst<NodeResult> auto& node) {
    io("id", node.id);
    io("bytes", node.bytes);
    io("allowed", node.allowed);
}

struct CacheResult {
    unsigned level = 0;
    std::uint64_t bytes = 0;
    unsigned line_bytes = 0;
};

void fields(auto& io, MaybeConst<CacheResult> auto& cache) {
    io("level", cache.level);
    io("bytes", cache.bytes);
    io("line_bytes", cache.line_bytes);
}

struct TopologyResult {
    std::vector<CpuResult> cpus;
    std::vector<NodeResult> nodes;
    std::vector<CacheResult> caches;
};

void fields(auto& io, MaybeConst<TopologyResult> auto& topology) {
    io.object("topology", [&](auto& inner) {
        inner("cpus", topology.cpus);
        inner("nodes", topology.nodes);
        inner("caches", topology.caches);
    });
}

} // namespace locklab
