/// Which of several locks an operation takes.
#pragma once

#include "base/stats/random.hpp"
#include "bench/harness/setup.hpp"

#include <cstdint>

namespace locklab {

/// Stripe k, counted from 1, is chosen in proportion to 1 / k^exponent: uniformly for exponent 0.
/// A draw takes constant time, by Walker's alias method.
class StripeChooser {
public:
    StripeChooser(Setup& setup, std::uint32_t stripes, double exponent);

    std::uint32_t operator()(Random& random) const {
        if (stripes_ == 1) {
            return 0;
        }
        const std::uint32_t column = random.below(stripes_);
        if (columns_ == nullptr || (random.next() >> 32U) < columns_[column].own_part) {
            return column;
        }
        return columns_[column].alias;
    }

private:
    struct Column {
        /// Out of 2^32. The rest of the column belongs to `alias`.
        std::uint32_t own_part;
        std::uint32_t alias;
    };

    std::uint32_t stripes_;
    const Column* columns_ = nullptr;
};

} // namespace locklab
