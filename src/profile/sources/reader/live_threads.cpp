/// Reading the threads' slots while the program runs.
#include "profile/sources/reader/claims.hpp"
#include "profile/sources/reader/names.hpp"
#include "profile/sources/reader/reader.hpp"
#include "profile/target/proc_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>

#include <sys/syscall.h>
#include <unistd.h>

namespace locklab {
namespace {

using namespace recording;

/// A thread's slot does not change while it waits, so one that has waited this long can be read.
constexpr std::uint64_t settled_ns = 700'000'000;

bool is_all_asleep(const evidence::BlockedProcess& process) {
    const Descriptor tasks =
        proc::open_in({}, fmt::format("/proc/{}/task", process.threads.front().process));
    const std::vector<unsigned> ids = proc::numbers_in(tasks, ".");
    return ids.size() == process.threads.size() && std::ranges::all_of(ids, [&](unsigned id) {
               return proc::read_status(tasks, std::to_string(id)).state == 'S';
           });
}

/// Returns whether the slot's thread is gone.
bool free_if_dead(Recording& recording, std::uint32_t slot, std::uint64_t now_ns) {
    Thread& thread = recording.threads.at(slot);
    const std::uint32_t serial = thread.serial;
    if (::syscall(SYS_tgkill, thread.process_id, thread.thread_id, 0) == 0 || errno != ESRCH) {
        return false;
    }
    if (std::uint8_t in_use = slot_in_use;
        thread.serial == serial &&
        recording.slot_states.at(slot).compare_exchange_strong(in_use, 1)) {
        // Its last wait ended no later than now, and is booked by the slot's next user.
        if (thread.waiting.exchange(Waiting::no) != Waiting::no) {
            ++recording.origins[thread.wanted.origin].failed_waits;
            thread.unbooked_wait_ns = now_ns - std::min(now_ns, thread.wait_began_ns);
        }
        recording.slot_states.at(slot) = 0;
    }
    return true;
}

evidence::BlockedThread read_blocked(const Recording& recording, const Thread& thread,
                                     Waiting how) {
    evidence::BlockedThread read{.process = static_cast<unsigned>(thread.process_id),
                                 .thread = static_cast<unsigned>(thread.thread_id),
                                 .serial = thread.serial,
                                 .since_ns = thread.wait_began_ns,
                                 .awaits = how == Waiting::for_lock     ? evidence::Awaited::lock
                                           : how == Waiting::for_signal ? evidence::Awaited::signal
                                                                        : evidence::Awaited::thread,
                                 .wanted = read_claim(recording, thread.wanted),
                                 .stack = recording.sites[thread.wait_site].stack};
    for (const Held& held :
         std::span(thread.held).first(std::min<std::size_t>(thread.depth, Thread::most_held))) {
        if (!held.suspended) {
            read.held.push_back(read_claim(recording, held.claim));
        }
    }
    return read;
}

} // namespace

std::vector<evidence::BlockedProcess> RecordingReader::blocked_processes(std::uint64_t now_ns) {
    names_->hold_new_files();
    std::map<std::uint32_t, evidence::BlockedProcess> by_image;
    for (std::uint32_t slot = 0; slot < recording_->slots(); ++slot) {
        const Thread& thread = recording_->threads.at(slot);
        // Another namespace's ids mean nothing here.
        if (recording_->slot_states.at(slot) != slot_in_use ||
            thread.pid_namespace != recording_->pid_namespace ||
            free_if_dead(*recording_, slot, now_ns)) {
            continue;
        }
        if (const Waiting how = thread.waiting;
            how >= Waiting::for_lock && thread.wait_began_ns + settled_ns < now_ns) {
            by_image[thread.image].threads.push_back(read_blocked(*recording_, thread, how));
        }
    }
    std::vector<evidence::BlockedProcess> processes;
    for (auto& [image, process] : by_image) {
        process.is_all_asleep = is_all_asleep(process);
        processes.push_back(std::move(process));
    }
    return processes;
}

} // namespace locklab
