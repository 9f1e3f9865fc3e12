/// The parts of a result that say what there is: `locklab list` and `locklab topology`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

struct ListedLock {
    std::string name;
    std::string family;
    bool available = true;
    std::string reason;
    std::string order;
    std::string waiting;
    std::string choose;
    /// Of the lock itself, without queue nodes.
    std::optional<std::uint64_t> size_bytes;
    bool inlined = true;
    bool shared_side = false;
    std::vector<std::string> workloads;
};

struct ListedParameter {
    std::string name;
    std::string default_value;
    std::vector<std::string> choices;
    std::string help;
};

struct ListedWorkload {
    std::string name;
    std::string summary;
    std::vector<ListedParameter> parameters;
};

struct ListedScenario {
    std::string name;
    std::string description;
};

struct EventResult {
    std::string name;
    std::string resolved;
    bool available = true;
    std::string reason;
    bool includes_kernel = false;
};

struct Listing {
    std::optional<std::vector<ListedLock>> locks;
    std::optional<std::vector<ListedWorkload>> workloads;
    std::optional<std::vector<ListedScenario>> scenarios;
    std::optional<std::vector<EventResult>> events;
};

struct CpuResult {
    unsigned id = 0;
    unsigned core = 0;
    std::optional<unsigned> cache;
    unsigned package = 0;
    std::optional<unsigned> node;
    unsigned kind = 0;
    bool allowed = true;
};

struct NodeResult {
    unsigned id = 0;
    std::uint64_t bytes = 0;
    bool allowed = true;
};

struct CacheResult {
    unsigned level = 0;
    std::uint64_t bytes = 0;
    unsigned line_bytes = 0;
};

struct TopologyResult {
    std::vector<CpuResult> cpus;
    std::vector<NodeResult> nodes;
    std::vector<CacheResult> caches;
};

} // namespace locklab
