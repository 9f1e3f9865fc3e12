#include "machine/counters/event.hpp"

#include "base/text/spelling.hpp"
#include "base/text/strings.hpp"
#include "machine/counters/pfm.hpp"
#include "machine/counters/pmu_syntax.hpp"
#include "machine/counters/portable.hpp"

#include <fmt/format.h>
#include <locklab/arch.hpp>

#include <algorithm>
#include <array>
#include <charconv>

#include <linux/perf_event.h>

namespace locklab {
namespace {

struct NamedCode {
    std::string name;
    EventCode code;
};

using Name = std::pair<std::string_view, std::uint64_t>;

constexpr auto hardware_names = std::to_array<Name>({
    {"cycles", PERF_COUNT_HW_CPU_CYCLES},
    {"instructions", PERF_COUNT_HW_INSTRUCTIONS},
    {"cache-references", PERF_COUNT_HW_CACHE_REFERENCES},
    {"cache-misses", PERF_COUNT_HW_CACHE_MISSES},
    {"branches", PERF_COUNT_HW_BRANCH_INSTRUCTIONS},
    {"branch-misses", PERF_COUNT_HW_BRANCH_MISSES},
    {"bus-cycles", PERF_COUNT_HW_BUS_CYCLES},
    {"stalled-cycles-frontend", PERF_COUNT_HW_STALLED_CYCLES_FRONTEND},
    {"stalled-cycles-backend", PERF_COUNT_HW_STALLED_CYCLES_BACKEND},
    {"ref-cycles", PERF_COUNT_HW_REF_CPU_CYCLES},
});

constexpr auto software_names = std::to_array<Name>({
    {"cpu-clock", PERF_COUNT_SW_CPU_CLOCK},
    {"task-clock", PERF_COUNT_SW_TASK_CLOCK},
    {"page-faults", PERF_COUNT_SW_PAGE_FAULTS},
    {"minor-faults", PERF_COUNT_SW_PAGE_FAULTS_MIN},
    {"major-faults", PERF_COUNT_SW_PAGE_FAULTS_MAJ},
    {"cpu-migrations", PERF_COUNT_SW_CPU_MIGRATIONS},
    {"alignment-faults", PERF_COUNT_SW_ALIGNMENT_FAULTS},
    {"emulation-faults", PERF_COUNT_SW_EMULATION_FAULTS},
});

constexpr auto cache_names = std::to_array<Name>({
    {"L1-dcache", PERF_COUNT_HW_CACHE_L1D},
    {"L1-icache", PERF_COUNT_HW_CACHE_L1I},
    {"LLC", PERF_COUNT_HW_CACHE_LL},
    {"dTLB", PERF_COUNT_HW_CACHE_DTLB},
    {"iTLB", PERF_COUNT_HW_CACHE_ITLB},
    {"branch", PERF_COUNT_HW_CACHE_BPU},
    {"node", PERF_COUNT_HW_CACHE_NODE},
});

constexpr std::uint64_t cache_access(std::uint64_t operation, std::uint64_t result) {
    return (operation << 8U) | (result << 16U);
}

constexpr auto cache_accesses = std::to_array<Name>({
    {"loads", cache_access(PERF_COUNT_HW_CACHE_OP_READ, PERF_COUNT_HW_CACHE_RESULT_ACCESS)},
    {"load-misses", cache_access(PERF_COUNT_HW_CACHE_OP_READ, PERF_COUNT_HW_CACHE_RESULT_MISS)},
    {"stores", cache_access(PERF_COUNT_HW_CACHE_OP_WRITE, PERF_COUNT_HW_CACHE_RESULT_ACCESS)},
    {"store-misses", cache_access(PERF_COUNT_HW_CACHE_OP_WRITE, PERF_COUNT_HW_CACHE_RESULT_MISS)},
    {"prefetches",
     cache_access(PERF_COUNT_HW_CACHE_OP_PREFETCH, PERF_COUNT_HW_CACHE_RESULT_ACCESS)},
    {"prefetch-misses",
     cache_access(PERF_COUNT_HW_CACHE_OP_PREFETCH, PERF_COUNT_HW_CACHE_RESULT_MISS)},
});

constexpr auto aliases = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"cpu-cycles", "cycles"},
    {"branch-instructions", "branches"},
    {"idle-cycles-frontend", "stalled-cycles-frontend"},
    {"idle-cycles-backend", "stalled-cycles-backend"},
    {"faults", "page-faults"},
    {"migrations", "cpu-migrations"},
    {"cs", context_switches},
});

std::vector<NamedCode> generic_events() {
    std::vector<NamedCode> events;
    const auto add = [&](std::string name, std::uint32_t type, std::uint64_t config) {
        events.push_back({.name = std::move(name), .code = {.type = type, .config = config}});
    };
    for (const auto& [name, config] : hardware_names) {
        add(std::string(name), PERF_TYPE_HARDWARE, config);
    }
    for (const auto& [cache, cache_bits] : cache_names) {
        for (const auto& [access, access_bits] : cache_accesses) {
            add(fmt::format("{}-{}", cache, access), PERF_TYPE_HW_CACHE, cache_bits | access_bits);
        }
    }
    for (const auto& [name, config] : software_names) {
        add(std::string(name), PERF_TYPE_SOFTWARE, config);
    }
    return events;
}

std::string describe_code(const EventCode& code) {
    constexpr std::array<std::string_view, 6> types{"hardware", "software", "tracepoint",
                                                    "cache",    "raw",      "breakpoint"};
    std::string text = code.type < types.size() ? std::string(types.at(code.type))
                                                : fmt::format("type {}", code.type);
    text += fmt::format(" {:#x}", code.config);
    return code.config1 == 0 ? text : fmt::format("{}, config1 {:#x}", text, code.config1);
}

/// perf's form: "r4d2".
std::optional<EventCode> raw_code(std::string_view name) {
    if (!name.starts_with('r')) {
        return std::nullopt;
    }
    name.remove_prefix(name.starts_with("r0x") ? 3 : 1);
    EventCode code{.type = PERF_TYPE_RAW};
    const char* end = std::to_address(name.end());
    const auto [rest, error] = std::from_chars(std::to_address(name.begin()), end, code.config, 16);
    return error == std::errc{} && rest == end ? std::optional(code) : std::nullopt;
}

/// These happen in the kernel, so a count of user mode alone would be a silent 0.
bool happens_in_kernel(const EventCode& code) {
    constexpr std::uint64_t cgroup_switches = 11;
    return code.type == PERF_TYPE_TRACEPOINT ||
           (code.type == PERF_TYPE_SOFTWARE &&
            (code.config == PERF_COUNT_SW_CONTEXT_SWITCHES ||
             code.config == PERF_COUNT_SW_CPU_MIGRATIONS || code.config == cgroup_switches));
}

std::optional<Event> resolve_plain(std::string_view typed) {
    std::string name = lower_case(typed);
    for (const auto& [alias, meaning] : aliases) {
        name = name == alias ? meaning : name;
    }
    if (name == context_switches) {
        return Event{.name = name, .resolved = "getrusage"};
    }
    for (const NamedCode& event : generic_events()) {
        if (lower_case(event.name) == name) {
            return Event{
                .name = event.name, .code = event.code, .resolved = describe_code(event.code)};
        }
    }
    if (const auto code = raw_code(name)) {
        return Event{.name = name, .code = code, .resolved = describe_code(*code)};
    }
    if (std::ranges::count(portable_event_names, name) != 0) {
        return portable_event(name, CpuIdentity::of_this_machine());
    }
    std::optional<Event> event = pfm_event(std::string(typed));
    if (event && event->code) {
        event->resolved = describe_code(*event->code) + ", " + event->resolved;
    }
    return event;
}

std::vector<std::string> generic_event_names() {
    std::vector<std::string> names(portable_event_names.begin(), portable_event_names.end());
    for (NamedCode& event : generic_events()) {
        names.push_back(std::move(event.name));
    }
    names.emplace_back(context_switches);
    return names;
}

} // namespace

bool EventCode::needs_pmu() const {
    return type != PERF_TYPE_SOFTWARE && type != PERF_TYPE_TRACEPOINT;
}

bool EventCode::has_dynamic_type() const {
    return type >= PERF_TYPE_MAX;
}

bool EventCode::is_clock() const {
    return type == PERF_TYPE_SOFTWARE &&
           (config == PERF_COUNT_SW_CPU_CLOCK || config == PERF_COUNT_SW_TASK_CLOCK);
}

Event sampled_context_switches() {
    const EventCode code{.type = PERF_TYPE_SOFTWARE,
                         .config = PERF_COUNT_SW_CONTEXT_SWITCHES,
                         .mode = EventCode::Mode::kernel};
    return {.name = std::string(context_switches), .code = code, .resolved = describe_code(code)};
}

Event resolve_event(std::string_view name) {
    if (name.find('/') != std::string_view::npos) {
        Event event = pmu_event(name);
        if (event.code) {
            event.resolved = describe_code(*event.code);
            if (happens_in_kernel(*event.code)) {
                event.code->mode = EventCode::Mode::kernel;
            }
        }
        return event;
    }
    const std::string lowered = lower_case(name);
    const bool has_mode = lowered.ends_with(":u") || lowered.ends_with(":k");
    const std::size_t length = lowered.size() - (has_mode ? 2 : 0);
    std::optional<Event> event = resolve_plain(name.substr(0, length));
    if (!event) {
        throw unknown_name("event", name, generic_event_names(),
                           "`locklab list events` shows what can be counted here; raw codes "
                           "(r4d2), cpu/event=0xd2,umask=4/ and "
                           "libpfm4's names for this processor work too");
    }
    if (event->code && happens_in_kernel(*event->code)) {
        event->code->mode = EventCode::Mode::kernel;
    }
    if (has_mode && event->code && event->code->mode == EventCode::Mode::any) {
        event->name += lowered.substr(length);
        event->code->mode = lowered.back() == 'u' ? EventCode::Mode::user : EventCode::Mode::kernel;
    }
    return *event;
}

std::vector<std::string> default_event_names() {
    std::vector<std::string> names{"cache-misses", "L1-dcache-load-misses"};
    for (const std::string_view name : portable_event_names) {
        if (portable_event(name, CpuIdentity::of_this_machine()).code) {
            names.emplace_back(name);
        }
    }
    // Arm's driver gives both generic names the same event, L1 refills. This one is L2's.
    if (arch::name == "aarch64") {
        names.emplace_back("r17");
    }
    names.insert(names.end(), {"cycles", "instructions", std::string(context_switches)});
    return names;
}

std::vector<std::string> well_known_event_names() {
    std::vector<std::string> names = generic_event_names();
    // These say nothing about locks. -e still takes them.
    std::erase_if(names, [](const std::string& name) {
        return std::ranges::any_of(
            std::array{"prefetch", "icache", "iTLB", "branch-load", "branch-store"},
            [&](const char* part) { return name.find(part) != std::string::npos; });
    });
    return names;
}

} // namespace locklab
