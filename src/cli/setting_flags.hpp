/// The flags that are also keys of Settings. Every command that has one describes it the same way.
#pragma once

#include "bench/plan/settings.hpp"
#include "cli/command.hpp"

namespace locklab {

std::vector<Flag> all_setting_flags();

/// Those with these names. A non-empty text replaces the usual help.
std::vector<Flag> setting_flags(const std::map<std::string, std::string>& help_by_name);

/// Every one that was given, and the parameters of --set.
Settings settings_from(const Invocation& invocation);

} // namespace locklab
