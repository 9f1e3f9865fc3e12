/// Finding the file that a process really loaded, which its recorded path may not lead to: it may
/// be in a chroot or a container, or be replaced before the run ends.
#pragma once

#include "base/os/descriptor.hpp"

#include <cstdint>

namespace locklab {

/// The file that is mapped at an address. None if the process has ended, or cannot be read.
Descriptor open_mapped_file(int process, std::uint64_t address);

} // namespace locklab
