/// Looking past a program's own lock wrappers, which need have no telling name, or any name.
#pragma once

#include "result/code_place.hpp"

#include <span>
#include <string_view>
#include <vector>

namespace locklab {

/// Stands between a site and its caller.
inline constexpr std::string_view called_from = " < ";

/// Where places have one site but different callers, adds callers to each site until they differ:
/// "acquire (sync.c:12) < flush (log.c:80)". A site with no symbol always gets a caller.
void add_callers(std::span<CodePlace* const> places);

/// The same for several lists together, such as the waiters of every lock.
void add_callers(const std::vector<std::vector<CallSite>*>& lists);

} // namespace locklab
