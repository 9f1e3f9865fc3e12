#pragma once

#include "machine/counters/event.hpp"

namespace locklab {

/// An event by its libpfm4 name, such as "MEM_LOAD_RETIRED:L1_MISS", for this machine's processor
/// or the one that LIBPFM_FORCE_PMU names. `resolved` is libpfm4's full name for it.
std::optional<Event> pfm_event(const std::string& name);

} // namespace locklab
