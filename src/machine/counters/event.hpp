/// Event names, and what the kernel needs to count them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace locklab {

/// The fields of perf_event_attr that say what to count.
struct EventCode {
    enum class Mode { any, user, kernel };

    std::uint32_t type = 0;
    std::uint64_t config = 0;
    std::uint64_t config1 = 0;
    std::uint64_t config2 = 0;
    Mode mode = Mode::any;
    /// The same event's code on Intel's E-cores, where a raw code means something else.
    std::optional<std::uint64_t> atom_config{};
    /// The types of a hybrid processor's PMUs on which it failed to open, or failed its rehearsal.
    std::vector<std::uint32_t> absent_on{};
    /// A sampling period must be a multiple of this.
    std::uint64_t period_step = 1;

    /// Whether it takes one of the processor's few counters.
    [[nodiscard]] bool needs_pmu() const;
    /// Whether it belongs to a PMU that the kernel numbered at boot, such as `msr` or AMD's IBS.
    [[nodiscard]] bool has_dynamic_type() const;
    /// Whether it counts nanoseconds on a CPU, which always include those in the kernel.
    [[nodiscard]] bool is_clock() const;

    bool operator==(const EventCode&) const = default;
};

struct Event {
    std::string name;
    /// Nothing for an event that perf_event does not count, or that this processor lacks.
    std::optional<EventCode> code{};
    /// What the name turned out to mean, for the result.
    std::string resolved{};
    /// Why it cannot be counted here. Empty if it can.
    std::string unavailable{};
    /// What its rehearsal showed. Empty if it had none.
    std::string rehearsal{};
    /// It opened, but has not been seen to count, so a 0 from it may be a hypervisor's filter.
    bool unproven = false;
};

/// Counted by getrusage(). perf_event reports a silent 0 for it unless kernel events are allowed.
inline constexpr std::string_view context_switches = "context-switches";

/// getrusage() cannot sample, so for --sample it is perf_event's after all.
Event sampled_context_switches();

/// Throws for a name that means nothing on any machine.
Event resolve_event(std::string_view name);

std::vector<std::string> default_event_names();

/// Every name that `locklab list events` tries.
std::vector<std::string> well_known_event_names();

} // namespace locklab
