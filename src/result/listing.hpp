/// The payload of `locklab list`.
#pragma once

#include "result/fields.hpp"
#include "result/result.hpp"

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

void fields(auto& io, MaybeConst<ListedLock> auto& lock) {
    io("name", lock.name);
    io("family", lock.family);
    io("available", lock.available);
    io.sparse("reason", lock.reason);
    io("order", lock.order);
    io("waiting", lock.waiting);
    io("choose", lock.choose);
    io.sparse("size_bytes", lock.size_bytes);
    io("inlined", lock.inlined);
    io("shared_side", lock.shared_side);
    io("workloads", lock.workloads);
}

struct ListedParameter {
    std::string name;
    std::string default_value;
    std::vector<std::string> choices;
    std::string help;
};

void fields(auto& io, MaybeConst<ListedParameter> auto& parameter) {
    io("name", parameter.name);
    io("default", parameter.default_value);
    io.sparse("choices", parameter.choices);
    io("help", parameter.help);
}

struct ListedWorkload {
    std::string name;
    std::string summary;
    std::vector<ListedParameter> parameters;
};

void fields(auto& io, MaybeConst<ListedWorkload> auto& workload) {
    io("name", workload.name);
    io("summary", workload.summary);
    io("parameters", workload.parameters);
}

struct ListedScenario {
    std::string name;
    std::string description;
};

void fields(auto& io, MaybeConst<ListedScenario> auto& scenario) {
    io("name", scenario.name);
    io("description", scenario.description);
}

struct Listing {
    std::optional<std::vector<ListedLock>> locks;
    std::optional<std::vector<ListedWorkload>> workloads;
    std::optional<std::vector<ListedScenario>> scenarios;
    std::optional<std::vector<EventResult>> events;
};

void fields(auto& io, MaybeConst<Listing> auto& listing) {
    io.sparse("locks", listing.locks);
    io.sparse("workloads", listing.workloads);
    io.sparse("scenarios", listing.scenarios);
    io.sparse("events", listing.events);
}

} // namespace locklab
