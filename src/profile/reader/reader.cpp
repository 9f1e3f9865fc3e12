#include "profile/reader/reader.hpp"

#include "base/os/process.hpp"
#include "machine/system/clock.hpp"
#include "profile/reader/claims.hpp"
#include "profile/reader/names.hpp"

#include <algorithm>

namespace locklab {
namespace {

using namespace recording;

Mapping map_recording(const Descriptor& memory) {
    void* start = memory && ::ftruncate(memory.get(), sizeof(Recording)) == 0
                      ? ::mmap(nullptr, sizeof(Recording), PROT_READ | PROT_WRITE,
                               MAP_SHARED | MAP_NORESERVE, memory.get(), 0)
                      : MAP_FAILED;
    if (start == MAP_FAILED) {
        throw unable("cannot make the memory to record in: " + errno_text(errno),
                     "raise `ulimit -v` and `ulimit -f`");
    }
    return {start, sizeof(Recording)};
}

evidence::Durations read_durations(const Durations& durations) {
    evidence::Durations read{.longest_ns = durations.longest};
    for (std::size_t bucket = 0; bucket < durations.buckets.size(); ++bucket) {
        if (const std::uint32_t count = durations.buckets.at(bucket); count != 0) {
            read.counts[Durations::middle_of(bucket)] += count;
        }
    }
    return read;
}

void add_tally(evidence::Origin& origin, const Tally& tally) {
    origin.exclusive += tally.exclusive;
    origin.shared += tally.shared;
    origin.owner_changes += tally.owner_changes;
    origin.failed_tries += tally.failed_tries;
}

evidence::Origin read_origin(const Origin& origin) {
    constexpr std::array type_names{"mutex", "rwlock", "spinlock", "semaphore", "condition"};
    evidence::Origin read{
        .type = type_names.at(static_cast<std::size_t>(origin.type) % type_names.size()),
        .instances = origin.instances,
        .first_holds = {.count = origin.first_holds.count, .total_ns = origin.first_holds.total_ns},
        .sampled_holds = {.count = origin.sampled_holds.count,
                          .total_ns = origin.sampled_holds.total_ns},
        .first_use_ns = origin.first_use_ns,
        .last_use_ns = origin.last_use_ns,
        .waits = read_durations(origin.waits),
        .holds = read_durations(origin.holds)};
    add_tally(read, origin.tally);
    for (std::uint32_t word = 0; word < origin.users.size(); ++word) {
        for (std::uint64_t bits = origin.users.at(word); bits != 0; bits &= bits - 1) {
            read.users.insert((word * 64) + static_cast<std::uint32_t>(std::countr_zero(bits)));
        }
    }
    return read;
}

evidence::Site read_site(const Site& site, std::uint64_t count, std::uint64_t time_ns) {
    return {.role = site.role == Role::held     ? evidence::Role::held
                    : site.role == Role::waited ? evidence::Role::waited
                                                : evidence::Role::waited_holding_another,
            .origin = site.origin,
            .stack = site.stack,
            .locked_at = site.locked_at.bits,
            .outer = site.outer,
            .count = count,
            .time_ns = time_ns};
}

evidence::Nesting read_nesting(const Recording& recording, const Nesting& nesting) {
    evidence::Nesting read{.wanted = read_claim(recording, nesting.wanted), .stack = nesting.stack};
    for (const Claim& held :
         std::span(nesting.held)
             .first(std::min<std::size_t>(nesting.held_count, Nesting::most_held))) {
        read.held.push_back(read_claim(recording, held));
    }
    return read;
}

/// What a thread had not yet added to the shared totals when it ended, or was killed.
void add_thread(const Recording& recording, const Thread& thread, std::uint64_t now_ns,
                evidence::Recorded& read) {
    for (const Thread::CachedTally& cached : thread.tallies) {
        if (cached.origin < read.origins.size()) {
            add_tally(read.origins[cached.origin], cached.tally);
        }
    }
    const bool is_waiting = thread.waiting != Waiting::no && thread.wait_began_ns < now_ns;
    const std::uint64_t time = is_waiting ? now_ns - thread.wait_began_ns : thread.unbooked_wait_ns;
    const Site& site = recording.sites[thread.wait_site];
    if (const std::uint32_t origin = site.origin; time != 0 && origin < read.origins.size()) {
        read.sites.push_back(read_site(site, 1, time));
        evidence::Durations& waits = read.origins[origin].waits;
        ++waits.counts[Durations::middle_of(Durations::bucket_of(time))];
        waits.longest_ns = std::max(waits.longest_ns, time);
    }
}

std::map<std::string, std::uint64_t> count_dropped(const Recording& recording) {
    std::map<std::string, std::uint64_t> dropped{
        {"calls on locks beyond the limit",
         recording.locks.refusals() + recording.origins.refusals()},
        {"calls by threads beyond the limit", recording.calls_without_thread},
        {"holds nested too deeply to follow", recording.holds_too_deep},
        {"lock orders with over six locks held, which are kept in part", recording.nestings_cut},
        {"lock-order records", recording.nestings.refusals()},
        {"waits and holds at further call sites", recording.sites.refusals()},
        {"stacks", recording.stacks.refusals() + recording.modules.refusals()}};
    std::erase_if(dropped, [](const auto& entry) { return entry.second == 0; });
    return dropped;
}

void name_calls(evidence::Recorded& read, Names& names) {
    std::set<evidence::CallId> calls;
    for (const evidence::Site& site : read.sites) {
        calls.insert(site.locked_at);
    }
    for (const evidence::Nesting& nesting : read.nestings) {
        for (const evidence::Claim& held : nesting.held) {
            calls.insert(held.locked_at);
        }
    }
    for (const evidence::CallId call : calls) {
        if (std::string site = names.site({call}); !site.empty()) {
            read.calls[call] = std::move(site);
        }
    }
}

} // namespace

RecordingReader::RecordingReader()
    : memory_(::memfd_create("locklab-recording", MFD_CLOEXEC)), mapping_(map_recording(memory_)),
      recording_(reinterpret_cast<Recording*>(mapping_.bytes().data())),
      names_(std::make_unique<Names>(*recording_)) {
    recording_->clock_cost_ns = static_cast<std::uint64_t>(measure_clock().read_cost.count());
    recording_->blame_interval_ticks = ticks_in(Nanoseconds(blame_interval_ns));
}

RecordingReader::~RecordingReader() = default;

std::string RecordingReader::environment_variable() const {
    return path_variable + ("=" + path_through_us(memory_));
}

evidence::Recorded RecordingReader::read(std::uint64_t now_ns) {
    const Recording& recording = *recording_;
    evidence::Recorded read{.processes = recording.images,
                            .threads = recording.thread_serials,
                            .dropped = count_dropped(recording)};
    for (std::uint32_t id = 1; id <= recording.origins.size(); ++id) {
        evidence::Origin& origin = read.origins.emplace_back(read_origin(recording.origins[id]));
        origin.name = names_->origin(id);
        origin.exact_name = names_->origin(id, true);
    }
    for (std::uint32_t id = 1; id <= recording.stacks.size(); ++id) {
        read.stacks.push_back(names_->place(id));
    }
    for (std::uint32_t id = 1; id <= recording.sites.size(); ++id) {
        if (const Site& site = recording.sites[id]; site.count != 0) {
            read.sites.push_back(read_site(site, site.count, site.time_ns));
        }
    }
    for (std::uint32_t id = 1; id <= recording.nestings.size(); ++id) {
        read.nestings.push_back(read_nesting(recording, recording.nestings[id]));
    }
    for (std::uint32_t slot = 0; slot < recording.slots(); ++slot) {
        add_thread(recording, recording.threads.at(slot), now_ns, read);
    }
    name_calls(read, *names_);
    return read;
}

} // namespace locklab
