/// What a server's processes show of it, from outside.
#pragma once

#include "base/text/parse.hpp"

#include <map>
#include <set>
#include <string>

#include <sys/types.h>

namespace locklab {

/// Those that listen on a TCP port or have a Unix socket with a name. Where the kernel does not
/// list its sockets, those that have any.
std::set<pid_t> listeners_among(const std::map<pid_t, std::string>& processes);

/// With that of the children that they have reaped, in the kernel's ticks of about 10 ms.
Nanoseconds cpu_time_of(const std::map<pid_t, std::string>& processes);

} // namespace locklab
