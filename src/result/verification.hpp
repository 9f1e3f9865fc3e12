/// The payload of `locklab verify`. Each check of each lock is one of the result's cases.
#pragma once

#include "result/fields.hpp"

#include <map>
#include <string>

namespace locklab {

struct Verification {
    /// By the name of a check: what it does.
    std::map<std::string, std::string> checks;
    /// By the id of a case that failed: the command that runs it again.
    std::map<std::string, std::string> repeat;
};

void fields(auto& io, MaybeConst<Verification> auto& verification) {
    io("checks", verification.checks);
    io("repeat", verification.repeat);
}

} // namespace locklab
