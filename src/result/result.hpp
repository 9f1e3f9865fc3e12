/// What a command found. Everything that a report shows is in here, verdicts included, so a stored
/// result renders as it did live. docs/result.schema.json describes the JSON form.
#pragma once

#include "result/case.hpp"
#include "result/fields.hpp"

#include <any>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

inline constexpr unsigned result_format_version = 1;

struct ToolResult {
    std::string name;
    std::string version;
    std::string compiler;
    /// Those that shape the locks' code.
    std::string flags{};
    /// On AArch64: how atomic operations were compiled.
    std::string atomics{};
};

void fields(auto& io, MaybeConst<ToolResult> auto& tool) {
    io("name", tool.name);
    io("version", tool.version);
    io("compiler", tool.compiler);
    io.sparse("flags", tool.flags);
    io.sparse("atomics", tool.atomics);
}

struct MachineResult {
    /// Both empty for a machine that was only described (--topology).
    std::string host;
    std::string kernel;
    std::string architecture;
    std::string model;
    unsigned packages = 0;
    unsigned nodes = 0;
    unsigned last_level_caches = 0;
    unsigned cores = 0;
    unsigned cpus = 0;
    unsigned usable_cpus = 0;
    std::optional<double> clock_read_ns;
    std::optional<double> clock_step_ns;

    /// "AMD EPYC 9654: 2 packages, 2 NUMA nodes, 192 cores, 384 CPUs".
    [[nodiscard]] std::string in_brief() const;
};

void fields(auto& io, MaybeConst<MachineResult> auto& machine) {
    io.sparse("host", machine.host);
    io.sparse("kernel", machine.kernel);
    io.sparse("architecture", machine.architecture);
    io.sparse("model", machine.model);
    io("packages", machine.packages);
    io("nodes", machine.nodes);
    io("last_level_caches", machine.last_level_caches);
    io("cores", machine.cores);
    io("cpus", machine.cpus);
    io("usable_cpus", machine.usable_cpus);
    io.sparse("clock_read_ns", machine.clock_read_ns);
    io.sparse("clock_step_ns", machine.clock_step_ns);
}

struct EventResult {
    std::string name;
    std::string resolved;
    bool available = true;
    std::string reason;
    bool includes_kernel = false;
};

void fields(auto& io, MaybeConst<EventResult> auto& event) {
    io("name", event.name);
    io.sparse("resolved", event.resolved);
    io("available", event.available);
    io.sparse("reason", event.reason);
    io("includes_kernel", event.includes_kernel);
}

struct SettingsResult {
    /// The command line, quoted for a shell.
    std::string command;
    /// UTC, as in 2026-01-31T12:00:00Z.
    std::string started;
    std::optional<std::uint64_t> seed;
    /// The most that any case was to have, and how many were finished.
    std::optional<unsigned> rounds;
    std::optional<unsigned> rounds_done;
    std::vector<EventResult> events;
    std::optional<EventResult> sample;
    /// For modelled figures: the protocol, and where the costs came from.
    std::string model;
    /// Rises when a change in how `run` measures can move its figures. Absent means 1.
    std::optional<unsigned> method;
};

void fields(auto& io, MaybeConst<SettingsResult> auto& settings) {
    io("command", settings.command);
    io("started", settings.started);
    io.sparse("seed", settings.seed);
    io.sparse("rounds", settings.rounds);
    io.sparse("rounds_done", settings.rounds_done);
    io.sparse("events", settings.events);
    io.sparse("sample", settings.sample);
    io.sparse("model", settings.model);
    io.sparse("method", settings.method);
}

/// Listed in warning_codes.hpp, which only the code that raises a warning needs.
enum class WarningCode;

struct Warning {
    Warning() = default;
    Warning(WarningCode known, std::string text);

    [[nodiscard]] bool is(WarningCode known) const;

    /// Kept as text, since a stored result may have a code from a later version.
    std::string code;
    std::string message;
};

void fields(auto& io, MaybeConst<Warning> auto& warning) {
    io("code", warning.code);
    io("message", warning.message);
}

/// The header that every kind of result has, and the payload of its own kind.
struct Result {
    /// False if the command was interrupted.
    bool complete = true;
    ToolResult tool;
    MachineResult machine;
    SettingsResult settings;
    std::vector<Warning> warnings;
    /// Set where the cases were only planned, as by --dry-run.
    std::optional<double> estimated_seconds;
    std::vector<CaseResult> cases;
    std::vector<GroupResult> groups;
    /// Its type is the result's kind. report/formats/kinds.cpp lists them.
    std::any payload;

    template <class Payload>
    [[nodiscard]] bool holds() const {
        return payload.type() == typeid(Payload);
    }

    /// Both throw unless holds<Payload>().
    template <class Payload>
    [[nodiscard]] const Payload& as() const {
        return std::any_cast<const Payload&>(payload);
    }

    template <class Payload>
    [[nodiscard]] Payload& as() {
        return std::any_cast<Payload&>(payload);
    }

    [[nodiscard]] bool has_broken_case() const;
};

/// The payload's fields follow these, in the same object.
void fields(auto& io, MaybeConst<Result> auto& result) {
    io("complete", result.complete);
    io("tool", result.tool);
    io("machine", result.machine);
    io("settings", result.settings);
    io("warnings", result.warnings);
    io.sparse("estimated_seconds", result.estimated_seconds);
    io("cases", result.cases);
    io.sparse("groups", result.groups);
}

} // namespace locklab
