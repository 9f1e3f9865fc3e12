#include "profile/tryout/server.hpp"

#include "profile/target/descriptors.hpp"
#include "profile/target/proc_files.hpp"
#include "profile/target/sockets.hpp"

#include <algorithm>

namespace locklab {
namespace {

std::set<std::uint64_t> sockets_of(const Descriptor& folder) {
    std::set<std::uint64_t> inodes;
    for (const unsigned number : proc::numbers_in(folder, "fd")) {
        if (const proc::OpenFile file = proc::open_file_of(folder, number);
            file.kind == proc::OpenFile::Kind::socket) {
            inodes.insert(file.inode);
        }
    }
    return inodes;
}

} // namespace

std::set<pid_t> listeners_among(const std::map<pid_t, std::string>& processes) {
    const std::set<std::uint64_t> inherited = sockets_of(proc::open_in({}, "/proc/self"));
    std::set<pid_t> listeners;
    for (const auto& [id, name] : processes) {
        const Descriptor folder = proc::open_in({}, "/proc/" + std::to_string(id));
        std::set<std::uint64_t> own = sockets_of(folder);
        std::erase_if(own, [&](std::uint64_t inode) { return inherited.contains(inode); });
        const auto known = own.empty() ? std::nullopt : proc::read_sockets(folder);
        if (std::ranges::any_of(own, [&](std::uint64_t inode) {
                return !known || (known->contains(inode) &&
                                  known->at(inode).role == proc::Socket::Role::listening);
            })) {
            listeners.insert(id);
        }
    }
    return listeners;
}

Nanoseconds cpu_time_of(const std::map<pid_t, std::string>& processes) {
    const Descriptor all = proc::open_in({}, "/proc");
    double total_ns = 0;
    for (const auto& [id, name] : processes) {
        const proc::Status status = proc::read_status(all, std::to_string(id));
        total_ns += status.cpu_ns + status.reaped_children_cpu_ns;
    }
    return Nanoseconds(total_ns);
}

} // namespace locklab
