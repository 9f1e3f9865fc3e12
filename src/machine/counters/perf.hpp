/// The perf_event system call, and what this machine lets it do.
#pragma once

#include "base/os/descriptor.hpp"
#include "machine/counters/event.hpp"

#include <optional>
#include <string>
#include <vector>

#include <linux/perf_event.h>

namespace locklab {

/// The counters of one kind of core.
struct CorePmu {
    std::uint32_t type = 0;
    std::vector<unsigned> cpus;
};

struct PerfAccess {
    /// Why no event at all can be opened (an errno), or 0.
    int refusal = 0;
    bool kernel_mode = false;
    bool has_pmu = false;
    std::optional<int> paranoid_level;
    /// Empty unless the processor has several kinds of core.
    std::vector<CorePmu> hybrid_pmus;

    static PerfAccess probe();

    /// Why an event's open failed with `error`, and how to fix that.
    [[nodiscard]] std::string explain(const EventCode& code, int error) const;
};

/// The core PMUs under a folder like /sys/bus/event_source/devices, if there are two or more.
std::vector<CorePmu> find_hybrid_pmus(const std::string& devices_folder);

/// On a hybrid processor a plain event counts on one kind of core only. This aims it at `pmu`.
EventCode on_pmu(EventCode code, const CorePmu& pmu);

/// The PMUs that a thread confined to `cpus` can meet. One null pointer if all cores are alike.
std::vector<const CorePmu*> pmus_for(const PerfAccess& access, const std::vector<unsigned>& cpus);

/// A stopped event, ready to open.
perf_event_attr make_attributes(const EventCode& code, const PerfAccess& access);

/// Opens an event on the calling thread. On failure the result is empty and errno is set.
Descriptor open_event(perf_event_attr attributes, int group_leader = -1);

} // namespace locklab
