/// A kernel and a PMU that behave as real ones are documented to, including the awkward ways.
#pragma once

#include "base/os/mapping.hpp"
#include "machine/counters/counter_plan.hpp"
#include "machine/counters/thread_counters.hpp"

#include <cerrno>
#include <cstring>
#include <map>

#include <sys/mman.h>

namespace locklab {

class StandInPmu final : public PerfKernel {
public:
    static constexpr std::uint64_t steps = 1000;

    /// As perf_event_attr has them.
    using TypeAndConfig = std::pair<std::uint32_t, std::uint64_t>;

    struct Behaviour {
        /// Events in each step of an exercise. With none, the host filters it: it reads 0, and
        /// claims to have run all the time.
        std::map<Exercise, double> rates{};
        /// One that is not accepts precise_ip all the same, and then gives no samples.
        bool is_pebs = false;
        /// As `msr` and IBS do.
        bool refuses_exclusions = false;
        bool needs_period = false;
    };

    /// Any other gives ENOENT.
    std::map<TypeAndConfig, Behaviour> events;
    /// A larger group opens, and never runs.
    std::size_t counters = 4;
    std::uint64_t period_step = 1;
    bool has_second_socket = true;

    Descriptor open(perf_event_attr attributes, int leader) override {
        const auto found = events.find({attributes.type, attributes.config});
        if (found == events.end() || attributes.sample_period % period_step != 0) {
            errno = found == events.end() ? ENOENT : EINVAL;
            return {};
        }
        const bool excludes = attributes.exclude_hv != 0 || attributes.exclude_kernel != 0 ||
                              attributes.exclude_user != 0;
        if ((found->second.refuses_exclusions && excludes) ||
            (found->second.needs_period && attributes.sample_period == 0)) {
            errno = EINVAL;
            return {};
        }
        // A file, so that a sampler can map its ring.
        Descriptor file(::memfd_create("event", MFD_CLOEXEC));
        if (::ftruncate(file.get(), 1U << 20U) != 0) {
            return {};
        }
        // A number that comes again belonged to an event that has been closed, with its group.
        std::erase_if(open_, [&](const auto& entry) { return entry.second.leader == file.get(); });
        open_[file.get()] = {.behaviour = &found->second,
                             .attributes = attributes,
                             .leader = leader < 0 ? file.get() : leader};
        return file;
    }

    void set_running(int event, bool running) override { open_.at(event).is_running = running; }

    bool read(int event, std::span<std::byte> reading) override {
        const Opened& opened = open_.at(event);
        const RawCount count{
            .value = opened.value, .time_enabled = 100, .time_running = fits(opened) ? 100U : 0U};
        std::memcpy(reading.data(), &count, std::min(reading.size(), sizeof count));
        return true;
    }

    /// The work itself: every event that is running sees it.
    void perform(Exercise exercise) {
        for (auto& [number, opened] : open_) {
            if (open_.at(opened.leader).is_running && fits(opened) &&
                opened.behaviour->rates.contains(exercise)) {
                const auto count =
                    static_cast<std::uint64_t>(opened.behaviour->rates.at(exercise) * steps);
                opened.value += count;
                if (opened.attributes.sample_period != 0 &&
                    (opened.attributes.precise_ip == 0 || opened.behaviour->is_pebs)) {
                    write_samples(number, count / opened.attributes.sample_period);
                }
            }
        }
    }

    [[nodiscard]] Exerciser exerciser() {
        return
            [this](Exercise exercise, const Cpu&, unsigned, const Meter& meter) -> std::uint64_t {
                if (exercise == Exercise::far_ping_pong && !has_second_socket) {
                    return 0;
                }
                meter([&] { perform(exercise); });
                return steps;
            };
    }

private:
    struct Opened {
        const Behaviour* behaviour = nullptr;
        perf_event_attr attributes{};
        int leader = -1;
        bool is_running = false;
        std::uint64_t value = 0;
    };

    [[nodiscard]] bool fits(const Opened& opened) const {
        std::size_t members = 0;
        for (const auto& [number, other] : open_) {
            members += other.leader == opened.leader ? 1 : 0;
        }
        return members <= counters;
    }

    static void write_samples(int event, std::uint64_t count) {
        const std::size_t size = 2 * page_size();
        const Mapping ring(::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, event, 0),
                           size);
        auto* control = reinterpret_cast<perf_event_mmap_page*>(ring.bytes().data());
        constexpr perf_event_header header{.type = PERF_RECORD_SAMPLE, .misc = 0, .size = 16};
        for (; count > 0; --count, control->data_head += header.size) {
            std::memcpy(&ring.bytes()[page_size() + control->data_head], &header, sizeof header);
        }
    }

    std::map<int, Opened> open_;
};

} // namespace locklab
