#include "bench/harness/stripe_chooser.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace locklab {

StripeChooser::StripeChooser(Setup& setup, std::uint32_t stripes, double exponent)
    : stripes_(stripes) {
    if (exponent == 0 || stripes == 1) {
        return;
    }
    std::vector<double> height(stripes);
    for (std::uint32_t stripe = 0; stripe < stripes; ++stripe) {
        height[stripe] = std::pow(stripe + 1.0, -exponent);
    }
    const double mean = std::accumulate(height.begin(), height.end(), 0.0) / stripes;

    const std::span<Column> columns = setup.make_array<Column>(stripes);
    std::vector<std::uint32_t> low;
    std::vector<std::uint32_t> high;
    for (std::uint32_t stripe = 0; stripe < stripes; ++stripe) {
        height[stripe] /= mean;
        columns[stripe].alias = stripe;
        (height[stripe] < 1 ? low : high).push_back(stripe);
    }
    // Top up each low column from a high one, which may then be low itself.
    while (!low.empty() && !high.empty()) {
        const std::uint32_t receiver = low.back();
        const std::uint32_t donor = high.back();
        low.pop_back();
        columns[receiver] = {.own_part = static_cast<std::uint32_t>(height[receiver] * 0x1p32),
                             .alias = donor};
        height[donor] = std::max(0.0, height[donor] - (1 - height[receiver]));
        if (height[donor] < 1) {
            high.pop_back();
            low.push_back(donor);
        }
    }
    columns_ = columns.data();
}

} // namespace locklab
