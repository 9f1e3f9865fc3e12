/// Facts about this process and others.
#pragma once

#include "base/os/descriptor.hpp"

#include <string>
#include <vector>

namespace locklab {

/// The environment as this process was given it, whatever it has changed since.
std::vector<std::string> original_environment();

/// A status from waitpid: "was killed by SIGSEGV (Segmentation fault)", "exited with status 1".
std::string describe_ending(int status);

/// A path by which descendants can open one of our files, even if they close every descriptor.
/// Nothing is left behind if we are killed.
std::string path_through_us(const Descriptor& file);

} // namespace locklab
