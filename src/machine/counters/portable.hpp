/// c2c-local and c2c-remote: lines taken from another core's cache, under one name on every
/// processor. docs/counters.md says what each vendor's event includes.
#pragma once

#include "machine/counters/event.hpp"

#include <array>
#include <string>
#include <string_view>

namespace locklab {

inline constexpr std::array<std::string_view, 2> portable_event_names{"c2c-local", "c2c-remote"};

struct CpuIdentity {
    std::string vendor;
    std::uint64_t family = 0;
    std::uint64_t model = 0;

    static CpuIdentity from_cpuinfo(std::string_view text);
    static CpuIdentity of_this_machine();
};

/// Unavailable, and without a code, on a processor that has no such event.
Event portable_event(std::string_view name, const CpuIdentity& cpu);

/// Gives a generic event a raw code where the kernel's own choice counts less than it does
/// elsewhere.
void correct_generic_event(Event& event, const CpuIdentity& cpu);

} // namespace locklab
