/// A recording's ids and addresses, in words.
#pragma once

#include "profile/recording/recording.hpp"
#include "profile/symbols/symbols.hpp"

namespace locklab {

class Names {
public:
    explicit Names(const recording::Recording& recording) : recording_(&recording) {}

    CodePlace place(std::uint32_t stack);

    /// "function (file.cpp:12)". Empty if all that is known of the address is a wrapper.
    std::string site(recording::Place place);

    /// The global's symbol, or else where the lock was made or first used. Elements of one global
    /// array share a name, unless `exact`.
    std::string origin(std::uint32_t id, bool exact = false);

private:
    Symbols& symbols_of(recording::Place place);

    const recording::Recording* recording_;
    std::map<std::uint32_t, Symbols> modules_;
};

} // namespace locklab
