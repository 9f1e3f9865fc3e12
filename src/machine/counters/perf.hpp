/// What this machine lets perf_event do.
#pragma once

#include "machine/counters/event.hpp"
#include "machine/counters/perf_kernel.hpp"
#include "machine/counters/portable.hpp"

#include <optional>
#include <string>
#include <vector>

#include <linux/perf_event.h>

namespace locklab {

/// The counters of one kind of core.
struct CorePmu {
    std::uint32_t type = 0;
    std::vector<unsigned> cpus;
    std::string name{};
};

struct PerfAccess {
    /// Why no event at all can be opened (an errno), or 0.
    int refusal = 0;
    bool kernel_mode = false;
    bool has_pmu = false;
    std::optional<int> paranoid_level;
    /// Empty unless the processor has several kinds of core.
    std::vector<CorePmu> hybrid_pmus;
    CpuIdentity cpu{};
    PerfKernel* kernel = &PerfKernel::real();

    static PerfAccess probe();

    /// Why an event's open failed with `error`, and how to fix that.
    [[nodiscard]] std::string explain(const EventCode& code, int error) const;
};

/// The core PMUs under a folder like /sys/bus/event_source/devices, if there are two or more.
std::vector<CorePmu> find_hybrid_pmus(const std::string& devices_folder);

/// The event as it must be opened on one kind of core, or nothing if that kind lacks it. A null
/// `pmu` is for a processor whose cores are all alike.
std::optional<EventCode> on_pmu(EventCode code, const CorePmu* pmu, const PerfAccess& access);

/// The PMUs that a thread confined to `cpus` can meet. One null pointer if all cores are alike.
std::vector<const CorePmu*> pmus_for(const PerfAccess& access, const std::vector<unsigned>& cpus);

/// A stopped event, ready to open.
perf_event_attr make_attributes(const EventCode& code, const PerfAccess& access);

} // namespace locklab
