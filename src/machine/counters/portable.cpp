#include "machine/counters/portable.hpp"

#include "base/os/files.hpp"
#include "base/text/parse.hpp"
#include "base/text/strings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <linux/perf_event.h>

namespace locklab {
namespace {

/// Raw codes, because libpfm4 in distributions does not know the newest processors.
struct Encoding {
    std::uint64_t config = 0;
    std::string_view vendor_name;
};

struct Generation {
    Encoding local;
    Encoding remote;
    /// `local` on the E-cores of a hybrid processor.
    std::uint64_t atom_local = 0;
};

Generation intel_generation(std::uint64_t model) {
    constexpr Encoding llc_hitm{0x4d2, "MEM_LOAD_UOPS_LLC_HIT_RETIRED:XSNP_HITM"};
    constexpr Encoding hitm{0x4d2, "MEM_LOAD_L3_HIT_RETIRED:XSNP_HITM"};
    constexpr Encoding remote{0x4d3, "MEM_LOAD_L3_MISS_RETIRED:REMOTE_HITM"};
    constexpr Encoding forwarded{0x4d2, "MEM_LOAD_L3_HIT_RETIRED:XSNP_FWD"};
    constexpr Encoding gracemont{0x20d1, "loads of a line modified in another module"};
    constexpr Encoding crestmont{0x8d4, "loads of a line modified in another module"};
    switch (model) {
    case 0x3e: // Ivy Bridge
        return {llc_hitm, {0x10d3, "MEM_LOAD_UOPS_LLC_MISS_RETIRED:REMOTE_HITM"}};
    case 0x3f: // Haswell
    case 0x4f: // Broadwell
        return {{0x4d2, "MEM_LOAD_UOPS_L3_HIT_RETIRED:XSNP_HITM"},
                {0x10d3, "MEM_LOAD_UOPS_L3_MISS_RETIRED:REMOTE_HITM"}};
    case 0x55: // Skylake, Cascade Lake, Cooper Lake
    case 0x6a: // Ice Lake
    case 0x6c:
        return {hitm, remote};
    case 0x8f: // Sapphire Rapids
    case 0xcf: // Emerald Rapids
    case 0xad: // Granite Rapids
    case 0xae:
        return {forwarded, remote};
    case 0x4e: // Skylake to Ice Lake clients, which have one socket
    case 0x5e:
    case 0x8e:
    case 0x9e:
    case 0xa5:
    case 0xa6:
    case 0x7d:
    case 0x7e:
        return {hitm, {}};
    case 0x8c: // Tiger Lake, where it includes clean forwards
    case 0x8d:
    case 0xa7: // Rocket Lake
    case 0xbd: // Lunar Lake and Panther Lake, on their P-cores only
    case 0xcc:
        return {forwarded, {}};
    case 0x97: // Alder Lake
    case 0x9a:
    case 0xb7: // Raptor Lake
    case 0xba:
    case 0xbf:
        return {forwarded, {}, gracemont.config};
    case 0xaa: // Meteor Lake
    case 0xac:
    case 0xb5: // Arrow Lake
    case 0xc5:
    case 0xc6:
        return {forwarded, {}, crestmont.config};
    case 0xbe: // Alder Lake-N, which has only E-cores
        return {gracemont, {}};
    case 0xaf: // Sierra Forest
    case 0xdd: // Clearwater Forest
        return {crestmont, {0x8d3, "loads of a line modified in another socket"}};
    default:
        return {};
    }
}

/// AMD's near and far are where the address has its home, not where the supplying cache is. Zen 2
/// has no mask for another CCX apart from its own, and Zen 1 is not known to have the event.
Generation amd_generation(std::uint64_t family, std::uint64_t model) {
    if (family == 0x17 && model >= 0x30) {
        return {{0x243, "DATA_CACHE_REFILLS_FROM_SYSTEM:LS_MABRESP_LCL_CACHE"},
                {0x1043, "DATA_CACHE_REFILLS_FROM_SYSTEM:LS_MABRESP_RMT_CACHE"}};
    }
    const std::uint64_t series = model >> 4U;
    if (family == 0x19 && (series == 0 || series == 2 || series == 4 || series == 5)) { // Zen 3
        return {{0x643, "DEMAND_DATA_CACHE_FILLS_FROM_SYSTEM:INT_CACHE:EXT_CACHE_LCL"},
                {0x1043, "DEMAND_DATA_CACHE_FILLS_FROM_SYSTEM:EXT_CACHE_RMT"}};
    }
    if (family == 0x19 || family == 0x1a) { // Zen 4 to 6
        return {{0x643, "DEMAND_DATA_CACHE_FILLS_FROM_SYSTEM:LOCAL_CCX:NEAR_CACHE_NEAR_FAR"},
                {0x1043, "DEMAND_DATA_CACHE_FILLS_FROM_SYSTEM:FAR_CACHE_NEAR_FAR"}};
    }
    return {};
}

Generation generation_of(const CpuIdentity& cpu) {
    if (cpu.vendor == "GenuineIntel" && cpu.family == 6) {
        return intel_generation(cpu.model);
    }
    return cpu.vendor == "AuthenticAMD" ? amd_generation(cpu.family, cpu.model) : Generation{};
}

} // namespace

CpuIdentity CpuIdentity::from_cpuinfo(std::string_view text) {
    CpuIdentity cpu;
    for (const std::string& line : split(text.substr(0, text.find("\n\n")), '\n')) {
        const std::vector<std::string> parts = split(line, ':');
        if (parts.front() == "vendor_id") {
            cpu.vendor = parts.back();
        } else if (parts.front() == "cpu family") {
            cpu.family = to_integer(parts.back()).value_or(0);
        } else if (parts.front() == "model") {
            cpu.model = to_integer(parts.back()).value_or(0);
        }
    }
    return cpu;
}

CpuIdentity CpuIdentity::of_this_machine() {
    static const CpuIdentity cpu = from_cpuinfo(read_kernel_file("/proc/cpuinfo").value_or(""));
    return cpu;
}

void correct_generic_event(Event& event, const CpuIdentity& cpu) {
    constexpr std::uint64_t l1d_read_misses =
        PERF_COUNT_HW_CACHE_L1D | (std::uint64_t{PERF_COUNT_HW_CACHE_RESULT_MISS} << 16U);
    // Sapphire, Emerald and Granite Rapids; Alder, Raptor and Meteor Lake. On these the kernel
    // counts demand reads only, and so no line that a store or an atomic fetches.
    constexpr auto models = std::to_array<std::uint64_t>(
        {0x8f, 0xcf, 0xad, 0xae, 0x97, 0x9a, 0xb7, 0xba, 0xbf, 0xaa, 0xac});
    if (event.code && event.code->type == PERF_TYPE_HW_CACHE &&
        event.code->config == l1d_read_misses && cpu.vendor == "GenuineIntel" && cpu.family == 6 &&
        std::ranges::count(models, cpu.model) != 0) {
        event.code->type = PERF_TYPE_RAW;
        event.code->config = 0x151;
        event.resolved = "raw 0x151, L1D:REPLACEMENT";
    }
}

Event portable_event(std::string_view name, const CpuIdentity& cpu) {
    const Generation generation = generation_of(cpu);
    const Encoding encoding =
        name == portable_event_names.front() ? generation.local : generation.remote;
    if (encoding.config == 0) {
        return {.name = std::string(name),
                .unavailable = "locklab knows no such event for this processor; "
                               "L1-dcache-load-misses is the nearest"};
    }
    EventCode code{.type = PERF_TYPE_RAW, .config = encoding.config};
    if (generation.atom_local != 0) {
        code.atom_config = generation.atom_local;
    }
    return {.name = std::string(name),
            .code = code,
            .resolved = fmt::format("raw {:#x}, {}", encoding.config, encoding.vendor_name)};
}

} // namespace locklab
