#include "machine/counters/thread_counters.hpp"

#include <algorithm>
#include <cerrno>

namespace locklab {

Count combine(std::span<const RawCount> parts) {
    double value = 0;
    double running = 0;
    double enabled = 0;
    for (const RawCount& part : parts) {
        value += static_cast<double>(part.value);
        running += static_cast<double>(part.time_running);
        enabled = std::max(enabled, static_cast<double>(part.time_enabled));
    }
    if (running == 0) {
        return {};
    }
    const double coverage = std::min(1.0, running / enabled);
    return {.value = value / coverage, .coverage = coverage};
}

ThreadCounters::ThreadCounters(std::span<const EventCode> codes, const PerfAccess& access,
                               const std::vector<unsigned>& cpus)
    : kernel_(access.kernel), events_(codes.size()) {
    open_group(codes, access, false, nullptr);
    for (const CorePmu* pmu : pmus_for(access, cpus)) {
        open_group(codes, access, true, pmu);
    }
}

void ThreadCounters::open_group(std::span<const EventCode> codes, const PerfAccess& access,
                                bool on_a_pmu, const CorePmu* pmu) {
    int leader = -1;
    for (std::size_t index = 0; index < codes.size(); ++index) {
        if (codes[index].needs_pmu() != on_a_pmu) {
            continue;
        }
        const std::optional<EventCode> code = on_pmu(codes[index], pmu, access);
        if (!code) {
            events_[index].error = ENOENT;
            continue;
        }
        perf_event_attr attributes = make_attributes(*code, access);
        attributes.read_format = PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING;
        // Members count whenever their leader does.
        attributes.disabled = leader < 0;
        Descriptor event = kernel_->open(attributes, leader);
        if (!event) {
            events_[index].error = errno;
            continue;
        }
        if (leader < 0) {
            leader = leaders_.emplace_back(event.get());
        }
        events_[index].parts.push_back(std::move(event));
    }
}

void ThreadCounters::start() const {
    for (const int leader : leaders_) {
        kernel_->set_running(leader, true);
    }
}

void ThreadCounters::stop() const {
    for (auto leader = leaders_.rbegin(); leader != leaders_.rend(); ++leader) {
        kernel_->set_running(*leader, false);
    }
}

std::vector<Count> ThreadCounters::read() const {
    std::vector<Count> counts;
    for (const Opened& event : events_) {
        int error = event.error;
        std::vector<RawCount> parts;
        for (const Descriptor& part : event.parts) {
            if (!kernel_->read(part.get(),
                               std::as_writable_bytes(std::span(&parts.emplace_back(), 1)))) {
                error = EIO;
            }
        }
        counts.push_back(error == 0 ? combine(parts) : Count{.error = error});
    }
    return counts;
}

} // namespace locklab
