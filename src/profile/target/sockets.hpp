/// The sockets of a network namespace, from the kernel's sock_diag(7).
#pragma once

#include "base/os/descriptor.hpp"

#include <cstdint>
#include <map>
#include <optional>

namespace locklab::proc {

struct Socket {
    enum class Role { listening, accepted, connected, paired };

    Role role = Role::paired;
    /// The inode of its other end. 0 if that is on another machine, or is closed.
    std::uint64_t peer = 0;
    /// Known for TCP only: the last data went out, and did not come in.
    bool spoke_last = false;
    /// The same, or both within one tick of the kernel's clock.
    bool may_have_spoken_last = false;
};

/// Unix and TCP sockets, by inode. `folder` is a process's in /proc. Nothing if the kernel
/// does not tell, or its network namespace is not ours and may not be entered.
std::optional<std::map<std::uint64_t, Socket>> read_sockets(const Descriptor& folder);

} // namespace locklab::proc
