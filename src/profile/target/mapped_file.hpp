/// Getting at the very file that a process has mapped, wherever it is and even if it is gone.
#pragma once

#include "profile/target/proc_files.hpp"

#include <span>

namespace locklab {

/// Reads what is mapped, without stopping the thread. Returns how many bytes it got.
std::size_t read_memory(unsigned thread, std::uint64_t address, std::span<std::uint8_t> into);

/// `folder` is the thread's in /proc. A file that was deleted or replaced is rebuilt from
/// `regions`, with the symbols that it exports. Empty if that fails too.
Descriptor open_mapped_file(const Descriptor& folder, unsigned thread, const proc::Region& region,
                            std::span<const proc::Region> regions);

/// The same for whatever is mapped at an address. Empty if the process has ended.
Descriptor open_mapped_file(int process, std::uint64_t address);

/// Without the kernel's " (deleted)".
std::string original_path(const proc::Region& region);

} // namespace locklab
