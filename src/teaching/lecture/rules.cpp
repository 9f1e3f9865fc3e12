#include "teaching/lecture/rules.hpp"

#include <algorithm>

namespace locklab {

std::optional<Ratio> ratio_of(const Summary* larger, const Summary* smaller) {
    if (larger == nullptr || smaller == nullptr) {
        return std::nullopt;
    }
    const auto above_zero = [](std::vector<double> samples) {
        std::ranges::transform(samples, samples.begin(),
                               [](double sample) { return std::max(sample, 0.001); });
        return samples;
    };
    Ratio ratio =
        unpaired_ratio(above_zero(larger->samples), above_zero(smaller->samples), usual_confidence);
    ratio.is_reliable = ratio.is_reliable || (larger->is_exact() && smaller->is_exact());
    return ratio;
}

ClaimVerdict exceeds(const std::optional<Ratio>& ratio, double holds_above, double fails_below) {
    if (ratio && ratio->is_reliable && ratio->low > holds_above) {
        return ClaimVerdict::holds;
    }
    return ratio && ratio->is_reliable && ratio->high < fails_below ? ClaimVerdict::does_not_hold
                                                                    : ClaimVerdict::inconclusive;
}

ClaimVerdict stays_under(const std::optional<Ratio>& ratio, double holds_below,
                         double fails_above) {
    return exceeds(ratio ? std::optional(ratio->inverse()) : std::nullopt, 1 / holds_below,
                   1 / fails_above);
}

ClaimVerdict lies_within(const Summary* figure, double least, double most, double slack) {
    if (figure == nullptr || figure->confidence < usual_confidence) {
        return ClaimVerdict::inconclusive;
    }
    if (figure->low >= least && figure->high <= most) {
        return ClaimVerdict::holds;
    }
    return figure->high < least / slack || figure->low > most * slack ? ClaimVerdict::does_not_hold
                                                                      : ClaimVerdict::inconclusive;
}

ClaimVerdict was_seen(const Summary* sightings) {
    return sightings != nullptr && std::ranges::max(sightings->samples) > 0
               ? ClaimVerdict::holds
               : ClaimVerdict::inconclusive;
}

ClaimVerdict prevents(bool happened_anyway, bool is_a_fair_test) {
    if (happened_anyway) {
        return ClaimVerdict::does_not_hold;
    }
    return is_a_fair_test ? ClaimVerdict::holds : ClaimVerdict::inconclusive;
}

ClaimVerdict all_of(const std::vector<ClaimVerdict>& verdicts) {
    return prevents(std::ranges::count(verdicts, ClaimVerdict::does_not_hold) != 0,
                    !verdicts.empty() &&
                        std::ranges::count(verdicts, ClaimVerdict::holds) == std::ssize(verdicts));
}

double amdahl_speed_up(double serial_share, double threads) {
    return 1 / (serial_share + ((1 - serial_share) / threads));
}

double fit_serial_share(double speed_up, double threads) {
    return ((threads / speed_up) - 1) / (threads - 1);
}

} // namespace locklab
