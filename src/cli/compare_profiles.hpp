#pragma once

#include "cli/command.hpp"
#include "cli/stored.hpp"

namespace locklab {

/// `locklab compare`, once its first file has turned out to be a profile.
ExitCode compare_two_profiles(const Invocation& invocation, const StoredResult& before);

} // namespace locklab
