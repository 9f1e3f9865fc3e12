/// What to call a lock, and the place in a program that uses it.
#pragma once

#include "profile/runtimes/runtimes.hpp"
#include "result/frames.hpp"

namespace locklab {

/// The user's own frame, or failing that the outermost one.
Frame site_frame(const samples::Stack& stack, const StackMeaning& meaning);

CodePlace place_of(const samples::Stack& stack, const StackMeaning& meaning);

/// A runtime's name for it, its variable, or else "the NOUN used in FUNCTION".
std::string subject_of(const samples::Word& word, const samples::Stack& stack,
                       const StackMeaning& meaning, std::string_view noun);

} // namespace locklab
