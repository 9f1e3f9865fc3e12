/// Comparing the cases of one group, and saying what the comparison shows.
#pragma once

#include "result/result.hpp"

#include <string>
#include <vector>

namespace locklab {

struct Contestant {
    CaseResult* result;
    /// False for `none`, which is shown but cannot win.
    bool competes = true;
};

/// Sorts them fastest first, with those that do not compete and then those without figures last,
/// and gives each that has figures a ranking.
void rank(std::vector<Contestant>& contestants);

/// The closing sentences for contestants that rank() has sorted.
std::string conclude(const std::vector<Contestant>& contestants);

} // namespace locklab
