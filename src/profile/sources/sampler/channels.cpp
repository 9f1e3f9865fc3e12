#include "profile/sources/sampler/channels.hpp"

#include "profile/sources/sampler/calls.hpp"
#include "profile/target/descriptors.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <sys/stat.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace sampled;
using FileKind = proc::OpenFile::Kind;

constexpr std::size_t most_far_ends = 16;
constexpr std::size_t most_descriptors = 20'000;

SocketRole role_of(const proc::Socket& socket) {
    constexpr std::array roles{SocketRole::listening, SocketRole::accepted, SocketRole::connected,
                               SocketRole::paired};
    return roles.at(static_cast<std::size_t>(socket.role));
}

void add_once(std::vector<unsigned>& processes, unsigned process) {
    if (processes.size() < most_far_ends && std::ranges::count(processes, process) == 0) {
        processes.push_back(process);
    }
}

proc::OpenFile file_behind(const WatchedProcess& process, unsigned descriptor) {
    proc::OpenFile file = proc::open_file_of(process.folder, descriptor);
    if (file.kind == FileKind::other && file.path.starts_with('/') &&
        !file.path.starts_with("/dev/")) {
        const auto [inode, is_pipe] = proc::inode_of(process.folder, descriptor);
        file.kind = is_pipe ? FileKind::pipe : file.kind;
        file.inode = inode;
    }
    return file;
}

proc::OpenFile first_socket_in(const WatchedProcess& process,
                               std::span<const unsigned> descriptors) {
    constexpr std::size_t few = 4;
    // One alone is an epoll instance.
    if (descriptors.size() == 1 || descriptors.size() > few) {
        return {};
    }
    for (const unsigned descriptor : descriptors) {
        if (proc::OpenFile file = proc::open_file_of(process.folder, descriptor);
            file.kind == FileKind::socket) {
            return file;
        }
    }
    return {};
}

} // namespace

ResourceId Channels::add(WatchedProcess& process, std::span<const unsigned> descriptors,
                         const Sleep& sleep) {
    const proc::OpenFile file = sleep.call == Call::poll
                                    ? first_socket_in(process, descriptors)
                                    : file_behind(process, descriptors.front());
    if (file.kind != FileKind::pipe && file.kind != FileKind::socket) {
        return 0;
    }
    process.has_read_a_socket |= file.kind == FileKind::socket;
    const ResourceId id = watch_->tables.add_file(
        file.kind == FileKind::pipe ? ResourceKind::pipe : ResourceKind::socket, file.inode,
        file.path, sleep.stack);
    if (asked_.emplace(id, sleep.call == Call::write).second) {
        wanted_[id].process = process.id;
        wanted_[id].inode = file.inode;
        wanted_[id].is_written |= sleep.call == Call::write;
    }
    return id;
}

const Channels::Sockets& Channels::sockets_of(const WatchedProcess& process) {
    struct stat space{};
    ::fstatat(process.folder.get(), "ns/net", &space, 0);
    const auto [entry, is_new] = sockets_.try_emplace(space.st_ino);
    if (is_new) {
        std::optional<Sockets> sockets = proc::read_sockets(process.folder);
        // A process that has just ended has no namespace to ask in.
        lacks_sockets_ |= !sockets && space.st_ino != 0;
        entry->second = std::move(sockets).value_or(Sockets{});
    }
    return entry->second;
}

Channels::Sought Channels::learn_roles() {
    Sought sought;
    for (const auto& [id, wanted] : std::exchange(wanted_, {})) {
        Resource& resource = watch_->tables.resource(id);
        const auto process = watch_->tree.processes().find(wanted.process);
        if (resource.kind == ResourceKind::pipe) {
            sought.emplace(wanted.inode, id);
        } else if (process != watch_->tree.processes().end()) {
            const Sockets& sockets = sockets_of(process->second);
            const auto socket = sockets.find(wanted.inode);
            if (socket == sockets.end()) {
                continue;
            }
            resource.role = role_of(socket->second);
            // A server that waits for a request need not know from whom.
            if (socket->second.peer != 0 &&
                (wanted.is_written || resource.role != SocketRole::accepted)) {
                sought.emplace(socket->second.peer, id);
            }
        }
    }
    return sought;
}

/// A library may send its request far from where it reads the reply, and TCP shows it all the same.
void Channels::learn_who_asks(const WatchedProcess& process) {
    for (const auto& [id, task] : process.tasks) {
        Resource& resource =
            watch_->tables.resource(task.asleep ? watch_->sleep_of(task).resource : 0);
        if (resource.role != SocketRole::connected || task.last_ran != task.last_look) {
            continue;
        }
        if (const auto socket = sockets_of(process).find(resource.address);
            socket != sockets_of(process).end()) {
            resource.awaits_reply = socket->second.may_have_spoken_last;
        }
    }
}

/// Returns whether the process has an end of any.
bool Channels::search(const Descriptor& folder, unsigned process, const Sought& sought) {
    bool has_any = false;
    std::vector<unsigned> descriptors = proc::numbers_in(folder, "fd");
    descriptors.resize(std::min(descriptors.size(), most_descriptors));
    for (const unsigned descriptor : descriptors) {
        const proc::OpenFile file = proc::open_file_of(folder, descriptor);
        for (auto [at, end] = file.inode != 0 ? sought.equal_range(file.inode)
                                              : std::pair(sought.begin(), sought.end());
             at != end; ++at) {
            Resource& resource = watch_->tables.resource(at->second);
            // A named pipe is known by its path.
            if (resource.symbol != file.path || (file.inode == 0 && file.path.empty())) {
                continue;
            }
            has_any = true;
            if (proc::is_open_for(folder, descriptor, false)) {
                add_once(resource.readers, process);
            }
            if (proc::is_open_for(folder, descriptor, true)) {
                add_once(resource.writers, process);
            }
        }
    }
    return has_any;
}

void Channels::find_far_ends(const Sought& sought) {
    const Descriptor all = proc::open_in({}, "/proc");
    std::vector<unsigned> ids = proc::numbers_in(all, ".");
    // The watched ones and those started at about the same time are the likeliest.
    const auto& watched = watch_->tree.processes();
    const unsigned near = watched.empty() ? 0 : watched.begin()->first;
    std::ranges::sort(ids, {}, [&](unsigned id) {
        return std::pair(!watched.contains(id), std::max(id, near) - std::min(id, near));
    });
    const auto limit = own_cpu_time() + 40ms;
    for (const unsigned id : ids) {
        if (own_cpu_time() > limit) {
            break;
        }
        const Descriptor folder = proc::open_in(all, std::to_string(id));
        if (std::cmp_not_equal(id, ::getpid()) && search(folder, id, sought) &&
            !watched.contains(id) && far_ends_.size() < 4 * most_far_ends) {
            const proc::Status status = proc::read_status(folder, ".");
            far_ends_.try_emplace(id, std::chrono::steady_clock::now(), status.cpu_ns);
            watch_->tables.process(id).name = status.name;
            watch_->tables.process(id).is_watched = false;
        }
    }
}

void Channels::measure_far_ends(Instant now) {
    for (const auto& [id, start] : far_ends_) {
        const proc::Status status = proc::read_status({}, fmt::format("/proc/{}", id));
        if (status.state != '?' && now > start.first) {
            Process& process = watch_->tables.process(id);
            process.cpu_ns =
                static_cast<std::uint64_t>(std::max(0.0, status.cpu_ns - start.second));
            process.measured_ns = static_cast<std::uint64_t>(nanoseconds_in(now - start.first));
        }
    }
}

/// 0 too where it cannot be told.
unsigned Channels::count_unattended(WatchedProcess& process) {
    std::set<unsigned> attended;
    unsigned on_futexes = 0;
    for (const auto& [id, task] : process.tasks) {
        if (task.asleep && task.asleep->call && !task.has_ended) {
            on_futexes += task.asleep->futex ? 1U : 0U;
            const CallMeaning meaning = meaning_of(*task.asleep->call, process.memory);
            attended.insert(meaning.descriptors.begin(), meaning.descriptors.end());
        }
    }
    const std::vector<unsigned> all =
        on_futexes < 2 ? std::vector<unsigned>{} : proc::numbers_in(process.folder, "fd");
    std::map<unsigned, std::uint64_t> inodes;
    for (const unsigned descriptor : all) {
        const proc::OpenFile file = proc::open_file_of(process.folder, descriptor);
        if (file.kind == FileKind::socket) {
            inodes[descriptor] = file.inode;
        } else if (file.kind == FileKind::epoll) {
            const std::vector<unsigned> targets = proc::parse_epoll_targets(
                proc::read_whole(
                    proc::open_in(process.folder, fmt::format("fdinfo/{}", descriptor)))
                    .value_or(""));
            attended.insert(targets.begin(), targets.end());
        }
        // A ring's reads do not show, but one beside threads that read for themselves is for disks.
        const bool may_hide_reads = file.kind == FileKind::io_ring && !process.has_read_a_socket;
        if (may_hide_reads || all.size() > most_descriptors) {
            return 0;
        }
    }
    return static_cast<unsigned>(std::ranges::count_if(inodes, [&](const auto& entry) {
        if (attended.contains(entry.first)) {
            return false;
        }
        const auto socket = sockets_of(process).find(entry.second);
        return socket != sockets_of(process).end() &&
               socket->second.role == proc::Socket::Role::accepted && !socket->second.spoke_last;
    }));
}

void Channels::survey(Instant now, bool is_last) {
    measure_far_ends(now);
    if (now < next_survey_ && !is_last) {
        return;
    }
    const auto before = own_cpu_time();
    if (const Sought sought = learn_roles(); !sought.empty()) {
        find_far_ends(sought);
    }
    for (auto& [id, process] : watch_->tree.processes()) {
        // Only a process in which threads have long stood still is worth it.
        const bool has_old_waits = std::ranges::any_of(process.tasks, [&](const auto& entry) {
            return entry.second.asleep && entry.second.asleep->futex &&
                   now - entry.second.asleep->since > 600ms;
        });
        if (!process.is_outsider) {
            learn_who_asks(process);
            watch_->tables.process(id).unattended_clients =
                has_old_waits ? count_unattended(process) : 0;
        }
    }
    sockets_.clear();
    next_survey_ = now + (500 * (own_cpu_time() - before));
}

} // namespace locklab
