#include "bench/analysis/load_curves.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "bench/plan/describe.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <map>
#include <tuple>

namespace locklab {
namespace {

/// A p99 has turned upward at this many times its lowest.
constexpr double upward = 2;

/// By rate.
using Points = std::map<double, const CaseResult*>;

std::optional<double> turn_of(const Points& points) {
    std::optional<double> turn;
    if (points.begin()->second->is_overloaded) {
        return turn; // Its lowest p99 is only the window's length.
    }
    double lowest = std::numeric_limits<double>::infinity();
    for (const auto& [rate, one] : points) {
        const Summary& p99 = one->metrics.at(metrics::latency_p99_ns);
        const bool is_up = p99.median > upward * lowest && p99.low > lowest;
        turn = is_up ? std::optional(turn.value_or(rate)) : std::nullopt;
        lowest = std::min(lowest, p99.median);
    }
    return turn;
}

/// "at 200 k a second for mcs and tas; at 400 k for futex".
std::string rates_in_words(const std::map<std::string, double>& by_lock) {
    constexpr std::size_t most_named = 4;
    std::map<double, std::vector<std::string>> by_rate;
    for (const auto& [lock, rate] : by_lock) {
        by_rate[rate].push_back(lock);
    }
    std::vector<std::string> parts;
    for (auto& [rate, locks] : by_rate) {
        if (const std::size_t count = locks.size(); count > most_named) {
            locks.resize(most_named - 1);
            locks.push_back(count_of(count - locks.size(), "other"));
        }
        parts.push_back(fmt::format("at {}{} for {}", format_scaled(rate),
                                    parts.empty() ? " a second" : "", join_prose(locks)));
    }
    return join(parts, "; ");
}

std::string summary_of(const LoadCurve& curve, const std::map<std::string, Points>& by_lock) {
    const auto holds_up = [&](const auto& lock) {
        return !curve.turns_at.contains(lock.first) && !curve.overloaded_at.contains(lock.first);
    };
    const auto falls_behind = [](const auto& lock) {
        return std::ranges::any_of(lock.second,
                                   [](const auto& point) { return point.second->is_overloaded; });
    };
    std::vector<std::string> sentences;
    if (!curve.turns_at.empty()) {
        const auto steady = static_cast<std::size_t>(std::ranges::count_if(by_lock, holds_up));
        sentences.push_back(fmt::format(
            "p99 has turned upward, to twice its lowest, {}{}.", rates_in_words(curve.turns_at),
            steady > 0 && steady + curve.turns_at.size() == by_lock.size()
                ? "; and not for the rest"
                : ""));
    } else if (curve.overloaded_at.empty()) {
        sentences.push_back(fmt::format("No lock's p99 doubles by {} a second.",
                                        format_scaled(curve.rates.back())));
    }
    if (!curve.overloaded_at.empty()) {
        sentences.push_back(fmt::format("The rate is more than the lock can serve {}.",
                                        rates_in_words(curve.overloaded_at)));
    } else if (std::ranges::any_of(by_lock, falls_behind)) {
        sentences.emplace_back("The highest rate was served and a lower one was not, so the "
                               "machine was probably disturbed.");
    } else {
        sentences.emplace_back("Every rate was served.");
    }
    return join(sentences, " ");
}

/// Rates come in rising order, so what stays is the one from which a lock never keeps up.
void note_overload(const CaseResult& one, double rate, LoadCurve& curve) {
    if (one.is_overloaded) {
        curve.overloaded_at.try_emplace(one.lock, rate);
    } else if (one.status == Status::ok) {
        curve.overloaded_at.erase(one.lock);
    }
}

} // namespace

std::vector<LoadCurve> find_load_curves(const Plan& plan, const Result& result) {
    std::map<std::tuple<std::string, std::string, std::string, unsigned>,
             std::map<double, std::size_t>>
        sweeps;
    for (std::size_t index = 0; index < plan.groups.size(); ++index) {
        const Group& group = plan.groups[index];
        if (group.pacing().is_open_loop()) {
            sweeps[{describe_work(group, "rate"), result.groups[index].placement,
                    group.layout.memory, group.layout.threads}][group.pacing().rate] = index;
        }
    }
    std::vector<LoadCurve> curves;
    for (const auto& [key, groups] : sweeps) {
        LoadCurve curve;
        curve.work = std::get<0>(key);
        curve.threads = std::get<3>(key);
        std::map<std::string, Points> by_lock;
        for (const auto& [rate, index] : groups) {
            curve.rates.push_back(rate);
            curve.groups.push_back(index);
            for (const std::size_t member : plan.groups[index].cases) {
                const CaseResult& one = result.cases[member];
                if (one.metric(metrics::latency_p99_ns) != nullptr) {
                    by_lock[one.lock][rate] = &one;
                }
                note_overload(one, rate, curve);
            }
        }
        for (const auto& [lock, points] : by_lock) {
            if (const std::optional<double> rate = turn_of(points)) {
                curve.turns_at[lock] = *rate;
            }
        }
        if (groups.size() > 1 && !by_lock.empty()) {
            curve.summary = summary_of(curve, by_lock);
            curves.push_back(std::move(curve));
        }
    }
    return curves;
}

} // namespace locklab
