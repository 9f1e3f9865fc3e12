/// Cycles in the order of locks, which could deadlock under another schedule.
///
/// The idea is that of FreeBSD's Witness and Linux's lockdep. Unlike them this follows single
/// locks, not classes, and keeps what else was held at each edge, as Havelund's GoodLock does.
#pragma once

#include "profile/session/names.hpp"

namespace locklab {

/// Adds each distinct cycle to the profile. Returns false if the search had to be cut short.
bool find_cycles(const recording::Recording& recording, Names& names, Profile& profile);

} // namespace locklab
