/// The words by which a report tells apart the sentences of a group's summary. Stored results have
/// them, so they do not change.
#pragma once

#include <string_view>

namespace locklab::summary_phrases {

inline constexpr std::string_view two_states = "ran in two states";
inline constexpr std::string_view too_few_clean = "Too few trials of";
inline constexpr std::string_view no_lock = "is the cost of the work and the harness alone";
inline constexpr std::string_view no_shared_side = "no shared side";
inline constexpr std::string_view other_work = "Other work ran";
inline constexpr std::string_view too_little_done = "got too little done";

} // namespace locklab::summary_phrases
