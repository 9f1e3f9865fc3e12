/// Locks that come through the C interface of locklab/plugin.h.
#pragma once

#include "bench/catalog/catalog.hpp"
#include "bench/catalog/lock_info.hpp"

#include <locklab/plugin.h>

namespace locklab {

/// For a lock that is linked into this program.
LockEntry c_interface_entry(const LockInfo& info, const locklab_plugin& plugin);

/// Checks the file in a throwaway process, and throws if it is no usable plugin.
///
/// This process never loads it: each trial loads only its own. Two builds of one C++ lock in a
/// process would silently share their static data, and a plugin that crashes on loading would
/// take the whole run with it.
LockEntry plugin_entry(const std::string& path);

} // namespace locklab
