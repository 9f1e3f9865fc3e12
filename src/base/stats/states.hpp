/// Whether repeated measurements fall around one value, or two.
#pragma once

#include <optional>
#include <vector>

namespace locklab {

struct TwoStates {
    double low;
    double high;
};

/// Splits the samples where their logarithms vary least on each side, and gives the sides' medians.
/// Nothing unless each side has a fifth of the samples, at least two, and they are over 15% apart.
std::optional<TwoStates> find_two_states(std::vector<double> samples);

} // namespace locklab
