/// What a process's descriptors lead to. `folder` is the process's in /proc.
#pragma once

#include "base/os/descriptor.hpp"

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace locklab::proc {

struct OpenFile {
    enum class Kind { other, pipe, socket, epoll, io_ring };

    Kind kind = Kind::other;
    /// Of a pipe or a socket.
    std::uint64_t inode = 0;
    std::string path{};
};

/// From the link alone, which touches no file system. A named pipe is then only a path.
OpenFile open_file_of(const Descriptor& folder, unsigned descriptor);

/// The inode of the file itself, and whether it is a named pipe. 0 if it cannot be read.
std::pair<std::uint64_t, bool> inode_of(const Descriptor& folder, unsigned descriptor);

/// Whether it was opened for writing, or else for reading.
bool is_open_for(const Descriptor& folder, unsigned descriptor, bool writing);

/// The descriptors that an epoll instance watches, from its `fdinfo`.
std::vector<unsigned> parse_epoll_targets(std::string_view fdinfo);

/// From /proc/locks: who took a lock on this inode for which `waiter` waits. 0 if none is named.
unsigned file_lock_taker(std::string_view locks, unsigned waiter, std::uint64_t inode);

/// Whether one of its descriptors carries a lock on this inode. A child inherits some kinds.
bool holds_file_lock(const Descriptor& folder, std::uint64_t inode);

} // namespace locklab::proc
