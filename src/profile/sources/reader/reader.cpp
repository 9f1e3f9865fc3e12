#include "profile/sources/reader/reader.hpp"

#include "base/os/process.hpp"
#include "base/text/strings.hpp"
#include "machine/system/clock.hpp"
#include "profile/sources/reader/claims.hpp"
#include "profile/sources/reader/names.hpp"
#include "profile/sources/reader/shown_stacks.hpp"

#include <algorithm>
#include <cstring>

#include <sys/stat.h>

namespace locklab {
namespace {

using namespace recording;

Mapping map_recording(const Descriptor& memory) {
    void* start = memory && ::ftruncate(memory.get(), sizeof(Recording)) == 0
                      ? ::mmap(nullptr, sizeof(Recording), PROT_READ | PROT_WRITE,
                               MAP_SHARED | MAP_NORESERVE, memory.get(), 0)
                      : MAP_FAILED;
    if (start == MAP_FAILED) {
        throw unable("cannot create shared memory for the recording: " + errno_text(errno),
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

evidence::TimedHolds read_holds(const Holds& holds) {
    return {.first_count = holds.first_count,
            .first_ns = holds.first_ns,
            .sampled_count = holds.sampled_count,
            .sampled_ns = holds.sampled_ns,
            .longest_sampled_ns = holds.longest_sample / 2,
            .weight_of_longest = holds.longest_sample % 2 == 1 ? sparse_weight : 1U,
            .extra_weight = holds.sparse_count * (sparse_weight - 1U)};
}

template <std::size_t Words>
evidence::Users read_users(const Users<Words>& users) {
    evidence::Users read{.first_ns = users.first_ns, .last_ns = users.last_ns};
    for (std::uint32_t word = 0; word < Words; ++word) {
        for (std::uint64_t bits = users.slots.at(word); bits != 0; bits &= bits - 1) {
            read.threads.insert((word * 64) + static_cast<std::uint32_t>(std::countr_zero(bits)));
        }
    }
    return read;
}

/// By the lock's id.
using Instances = std::map<std::uint32_t, evidence::Instance>;

evidence::Instance read_instance(const Recording& recording, std::uint32_t id) {
    const Usage& usage = recording.usage.at(id <= Recording::most_locks ? id : 0);
    return {.origin = recording.locks[id].origin,
            .waits = usage.waits,
            .wait_ns = usage.wait_ns,
            .timed = read_holds(usage.timed),
            .users = read_users(usage.users)};
}

evidence::Origin read_origin(const Origin& origin) {
    constexpr std::array type_names{"mutex", "rwlock", "spinlock", "semaphore", "condition"};
    evidence::Origin read{
        .type = type_names.at(static_cast<std::size_t>(origin.type) % type_names.size()),
        .instances = origin.instances,
        .failed_waits = origin.failed_waits,
        .shared_hold_count = origin.shared_hold_count,
        .shared_hold_ns = origin.shared_hold_ns,
        .timed = read_holds(origin.timed),
        .users = read_users(origin.users),
        .waits = read_durations(origin.waits),
        .holds = read_durations(origin.holds)};
    add_tally(read, origin.tally);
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
            .time_ns = time_ns,
            .thread = static_cast<unsigned>(site.first_thread_id)};
}

evidence::Nesting read_nesting(const Recording& recording, const Nesting& nesting) {
    evidence::Nesting read{.wanted = read_claim(recording, nesting.wanted),
                           .stack = nesting.stack,
                           .thread = static_cast<unsigned>(nesting.thread_id)};
    for (const Claim& held :
         std::span(nesting.held)
             .first(std::min<std::size_t>(nesting.held_count, Nesting::most_held))) {
        read.held.push_back(read_claim(recording, held));
    }
    return read;
}

/// What a thread had not yet added to the shared totals when it ended, or was killed.
void add_thread(const Recording& recording, const Thread& thread, std::uint64_t now_ns,
                evidence::Recorded& read, Instances& instances) {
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
        read.origins[origin].failed_waits += is_waiting ? 1 : 0;
        if (const std::uint32_t id = thread.wanted.lock; recording.locks[id].origin == origin) {
            evidence::Instance& instance =
                instances.try_emplace(id, read_instance(recording, id)).first->second;
            ++instance.waits;
            instance.wait_ns += time;
        }
    }
}

std::map<std::string, std::uint64_t> count_dropped(const Recording& recording) {
    std::map<std::string, std::uint64_t> dropped{
        {evidence::dropped::locks, recording.locks.refusals() + recording.origins.refusals()},
        {evidence::dropped::threads, recording.calls_without_thread},
        {evidence::dropped::processes, recording.processes.refusals()},
        {evidence::dropped::deep_holds, recording.holds_too_deep},
        {evidence::dropped::parts_of_orders, recording.nestings_cut},
        {evidence::dropped::orders, recording.nestings.refusals()},
        {evidence::dropped::sites, recording.sites.refusals()},
        {evidence::dropped::stacks, recording.stacks.refusals() + recording.modules.refusals()}};
    std::erase_if(dropped, [](const auto& entry) { return entry.second == 0; });
    return dropped;
}

void add_processes(const Recording& recording, evidence::Recorded& read) {
    for (std::uint32_t id = 1; id <= recording.processes.size(); ++id) {
        const Process& process = recording.processes[id];
        // Two that raced to make one entry leave a blank one beside it.
        evidence::KnownProcess& known = read.known_processes[static_cast<unsigned>(process.id)];
        known.arrivals += process.arrivals;
        if (process.starts != 0) {
            known.starts += process.starts;
            known.program = printable({process.program.data(),
                                       ::strnlen(process.program.data(), process.program.size())});
            known.lacks_variables = process.lacks_variables;
            known.obstacle = preload::reason_for(process.obstacle);
        }
    }
}

/// Adds the waits that threads have not booked yet, too.
void add_instances(const Recording& recording, std::uint64_t now_ns, evidence::Recorded& read) {
    Instances instances;
    for (std::uint32_t id = 1; id <= recording.locks.size(); ++id) {
        if (recording.locks[id].has_usage && recording.usage.at(id).waits != 0) {
            instances[id] = read_instance(recording, id);
        }
    }
    for (std::uint32_t slot = 0; slot < recording.slots(); ++slot) {
        add_thread(recording, recording.threads.at(slot), now_ns, read, instances);
    }
    for (auto& [id, instance] : instances) {
        read.instances.push_back(std::move(instance));
    }
}

/// A wait that found the table of sites full was still booked to its lock.
void add_waits_without_sites(evidence::Recorded& read) {
    std::map<evidence::OriginId, evidence::Site> rests;
    for (const evidence::Instance& instance : read.instances) {
        evidence::Site& rest = rests[instance.origin];
        rest.origin = instance.origin;
        rest.count += instance.waits;
        rest.time_ns += instance.wait_ns;
    }
    for (const evidence::Site& site : read.sites) {
        if (site.role == evidence::Role::waited) {
            evidence::Site& rest = rests[site.origin];
            rest.count -= std::min(rest.count, site.count);
            rest.time_ns -= std::min(rest.time_ns, site.time_ns);
        }
    }
    for (const auto& [origin, rest] : rests) {
        if (rest.count != 0 && rest.time_ns != 0) {
            read.sites.push_back(rest);
        }
    }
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
        if (std::optional<Frame> site = names.site({call})) {
            read.calls[call] = std::move(*site);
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
    struct stat status{};
    recording_->pid_namespace = ::stat(pid_namespace_path, &status) == 0 ? status.st_ino : 0;
}

RecordingReader::~RecordingReader() = default;

std::string RecordingReader::environment_variable() const {
    return path_variable + ("=" + path_through_us(memory_));
}

void RecordingReader::expect(int process, const std::string& program) {
    Process& entry = recording_->process(process);
    // It may have gone on to start another program already.
    if (entry.starts.fetch_add(1) == 0) {
        program.copy(entry.program.data(), entry.program.size() - 1);
    }
}

evidence::Recorded RecordingReader::read(std::uint64_t now_ns) {
    const Recording& recording = *recording_;
    // Threads that the C library makes for itself are seen only if they take a lock.
    evidence::Recorded read{
        .holds_per_sample = holds_per_sample,
        .processes = recording.images,
        .threads = std::max<std::uint64_t>(recording.thread_serials,
                                           recording.images + recording.threads_created),
        .dropped = count_dropped(recording),
        .has_other_pid_namespace = recording.has_other_pid_namespace};
    names_->update_origins();
    for (std::uint32_t id = 1; id <= recording.origins.size(); ++id) {
        evidence::Origin& origin = read.origins.emplace_back(read_origin(recording.origins[id]));
        origin.name = names_->origin(id);
        origin.exact_name = names_->origin(id, true);
    }
    for (std::uint32_t id = 1; id <= recording.sites.size(); ++id) {
        if (const Site& site = recording.sites[id]; site.count != 0) {
            read.sites.push_back(read_site(site, site.count, site.time_ns));
        }
    }
    for (std::uint32_t id = 1; id <= recording.nestings.size(); ++id) {
        read.nestings.push_back(read_nesting(recording, recording.nestings[id]));
    }
    add_instances(recording, now_ns, read);
    if (recording.sites.refusals() != 0) {
        add_waits_without_sites(read);
    }
    add_processes(recording, read);
    name_shown_stacks(recording, *names_, read);
    name_calls(read, *names_);
    read.changed_files = names_->changed_files();
    return read;
}

} // namespace locklab
