/// Facts about this process and others.
#pragma once

#include <string>
#include <vector>

namespace locklab {

/// The environment as this process was given it, whatever it has changed since.
std::vector<std::string> original_environment();

/// A status from waitpid: "was killed by SIGSEGV (Segmentation fault)", "exited with status 1".
std::string describe_ending(int status);

bool is_descendant(int process, int ancestor);

} // namespace locklab
