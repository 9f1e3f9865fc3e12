/// What to call a lock, a wait, a place and a thread.
#pragma once

#include "profile/analysis/causes.hpp"

namespace locklab {

/// A runtime's name for it, its variable, or else "the NOUN used in FUNCTION".
std::string in_words(const WaitSubject& subject, std::string_view noun, bool is_plural = false);

/// "lock", "condition", "pipe".
std::string_view noun_for(const Scene& scene, const WaitQueue& queue);
std::string subject_of(const Scene& scene, const WaitQueue& queue);

/// "a condition (has_work)", "a timer", "room in a pipe".
std::string awaited_in(const Scene& scene, const WaitQueue& queue, sampled::SleepId id);

/// The one or two functions that have most of the sites' time, or of their samples.
std::string main_functions(const std::vector<CallSite>& sites);

/// What threads were busy with: the innermost function that most of the time went through, and its
/// caller, as in "memcpy (from compress)".
std::string busy_with(const std::vector<CallSite>& sites, bool looks_inside_sites = false);

/// " (from f, from g)": the first few named callers of a frame. Empty if there is none.
std::string callers_of(std::span<const Frame> stack, std::size_t frame, std::size_t most);

/// "gzip (process 12)".
std::string process_in_words(const Scene& scene, unsigned process);

/// The processes at the other end of a sleep's pipe or socket, but for `own`. Empty if none is
/// known.
std::string far_end_of(const Scene& scene, sampled::SleepId id, unsigned own);

} // namespace locklab
