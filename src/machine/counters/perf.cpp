#include "machine/counters/perf.hpp"

#include "base/error/error.hpp"
#include "base/os/files.hpp"
#include "base/text/parse.hpp"
#include "base/text/strings.hpp"
#include "machine/counters/pmu_syntax.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>

namespace locklab {
namespace {

/// Returns 0 or the errno.
int try_open(const EventCode& code) {
    const Descriptor event = PerfKernel::real().open(make_attributes(code, {}), -1);
    return event ? 0 : errno;
}

std::string explain_refusal(int error, std::optional<int> paranoid_level) {
    if (error == EACCES && paranoid_level.value_or(0) > 2) {
        return fmt::format("kernel.perf_event_paranoid is {}, which forbids perf_event to ordinary "
                           "users; `sudo sysctl kernel.perf_event_paranoid=2` allows it",
                           paranoid_level.value_or(0));
    }
    if (error == EACCES || error == EPERM) {
        return "perf_event is blocked, as it is by default in containers; start the container "
               "with `--cap-add PERFMON`";
    }
    return fmt::format("the kernel offers no perf_event ({}); use one built with "
                       "CONFIG_PERF_EVENTS, outside any sandbox that hides it",
                       errno_text(error));
}

} // namespace

PerfAccess PerfAccess::probe() {
    using enum EventCode::Mode;
    PerfAccess access;
    access.refusal = try_open({.type = PERF_TYPE_SOFTWARE, .mode = user});
    access.kernel_mode = try_open({.type = PERF_TYPE_SOFTWARE, .mode = kernel}) == 0;
    access.has_pmu = try_open({.type = PERF_TYPE_HARDWARE, .mode = user}) == 0;
    if (const auto level = read_kernel_file("/proc/sys/kernel/perf_event_paranoid")) {
        access.paranoid_level = static_cast<int>(std::strtol(level->c_str(), nullptr, 10));
    }
    access.hybrid_pmus = find_hybrid_pmus(std::string(pmu_folder));
    access.cpu = CpuIdentity::of_this_machine();
    return access;
}

std::string PerfAccess::explain(const EventCode& code, int error) const {
    if (error == EMFILE || error == ENFILE) {
        return "there are too few file descriptors for every thread's counters; raise `ulimit -n`, "
               "or count fewer events";
    }
    if (refusal != 0) {
        return explain_refusal(refusal, paranoid_level);
    }
    if (code.needs_pmu() && !code.has_dynamic_type() && !has_pmu) {
        return "this machine exposes no PMU, as is common in virtual machines; use bare metal, or "
               "enable the hypervisor's virtual PMU";
    }
    if (error == EACCES && !kernel_mode) {
        return "counting in the kernel needs permission; `sudo sysctl "
               "kernel.perf_event_paranoid=1` gives it";
    }
    if (error == EINVAL && code.has_dynamic_type() &&
        (!kernel_mode || code.mode != EventCode::Mode::any)) {
        return "its PMU lacks the event, or cannot count one mode alone; give it without u or k, "
               "and with `sudo sysctl kernel.perf_event_paranoid=1`";
    }
    if (error == ENOENT && !code.absent_on.empty()) {
        return "one kind of core that is in use cannot count it; choose another kind with --cpus";
    }
    if (error == ENOENT || error == EINVAL || error == EOPNOTSUPP) {
        return "this processor's PMU has no such event; `locklab list events` shows what it has";
    }
    return "perf_event_open failed: " + errno_text(error);
}

std::vector<CorePmu> find_hybrid_pmus(const std::string& devices_folder) {
    constexpr unsigned highest_cpu = 65535;
    std::vector<CorePmu> pmus;
    std::error_code ignored;
    // Core PMUs have a "cpus" file. Those of memory controllers and the like have "cpumask".
    for (const auto& device : std::filesystem::directory_iterator(devices_folder, ignored)) {
        const std::string cpus = read_kernel_file(device.path() / "cpus").value_or("");
        const auto type = to_integer(read_kernel_file(device.path() / "type").value_or(""));
        if (cpus.empty() || !type) {
            continue;
        }
        CorePmu& pmu = pmus.emplace_back(CorePmu{.type = static_cast<std::uint32_t>(*type),
                                                 .cpus = {},
                                                 .name = device.path().filename()});
        for (const std::string& range : split(cpus, ',')) {
            std::ranges::copy(parse_range(range, 0, highest_cpu), std::back_inserter(pmu.cpus));
        }
    }
    std::ranges::sort(pmus, {}, &CorePmu::type);
    return pmus.size() > 1 ? pmus : std::vector<CorePmu>{};
}

std::optional<EventCode> on_pmu(EventCode code, const CorePmu* pmu, const PerfAccess& access) {
    constexpr unsigned pmu_type_shift = 32;
    if (pmu == nullptr || !code.needs_pmu()) {
        return code;
    }
    if (std::ranges::count(code.absent_on, pmu->type) != 0) {
        return std::nullopt;
    }
    if (code.type == PERF_TYPE_HARDWARE || code.type == PERF_TYPE_HW_CACHE) {
        code.config |= std::uint64_t{pmu->type} << pmu_type_shift;
    } else if (code.atom_config && pmu->name == "cpu_atom") {
        code.type = pmu->type;
        code.config = *code.atom_config;
    } else if (std::ranges::count(access.hybrid_pmus, code.type, &CorePmu::type) != 0) {
        // The code is one kind's own. On Intel that is so of raw codes, which are the P-cores'.
        return code.type == pmu->type ? std::optional(code) : std::nullopt;
    } else if (code.type == PERF_TYPE_RAW) {
        code.type = pmu->type;
    }
    return code;
}

std::vector<const CorePmu*> pmus_for(const PerfAccess& access, const std::vector<unsigned>& cpus) {
    std::vector<const CorePmu*> pmus;
    for (const CorePmu& pmu : access.hybrid_pmus) {
        if (std::ranges::find_first_of(pmu.cpus, cpus) != pmu.cpus.end()) {
            pmus.push_back(&pmu);
        }
    }
    return pmus.empty() ? std::vector<const CorePmu*>{nullptr} : pmus;
}

perf_event_attr make_attributes(const EventCode& code, const PerfAccess& access) {
    using enum EventCode::Mode;
    perf_event_attr attributes{};
    attributes.size = sizeof attributes;
    attributes.type = code.type;
    attributes.config = code.config;
    attributes.config1 = code.config1;
    attributes.config2 = code.config2;
    attributes.disabled = true;
    attributes.exclude_user = code.mode == kernel;
    attributes.exclude_kernel = code.mode == user || (code.mode == any && !access.kernel_mode);
    // `msr` and IBS refuse every exclusion.
    attributes.exclude_hv =
        !code.has_dynamic_type() || attributes.exclude_user != 0 || attributes.exclude_kernel != 0;
    // IBS cannot count without a period. A long one interrupts seldom.
    constexpr std::uint64_t steps_in_long_period = 1U << 16U;
    attributes.sample_period = code.period_step > 1 ? code.period_step * steps_in_long_period : 0;
    return attributes;
}

} // namespace locklab
