#include "bench/analysis/sides.hpp"

#include "result/metrics.hpp"
#include "result/summary_phrases.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

/// A lock that takes the sides in turn gives a writer about as many turns as each reader. A side
/// starves if its threads get less than this part of the other's,
constexpr double starving_part = 0.1;
/// or, where every thread does both, if it waits this many times as long, and longer than a wake-up
/// explains.
constexpr double passed_over_times = 10;
constexpr double passed_over_ns = 1e6;

struct Side {
    const char* name;
    const Metric& turns;
    const Metric& wait;
};

constexpr Side writers{
    .name = "writers", .turns = metrics::write_ops_per_s, .wait = metrics::write_wait_p99_ns};
constexpr Side readers{
    .name = "readers", .turns = metrics::read_ops_per_s, .wait = metrics::read_wait_p99_ns};

const Side& opposite_of(const Side& side) {
    return &side == &writers ? readers : writers;
}

double threads_on(const CaseResult& one, const Side& side) {
    const double writing = std::get<double>(one.params.at("writers"));
    return &side == &writers ? writing : one.threads - writing;
}

/// The turns of one of its threads, over those of one of the other side's.
double part_of_turns(const CaseResult& one, const Side& side) {
    const auto each = [&](const Side& which) {
        return one.median_of(which.turns).value_or(0) / threads_on(one, which);
    };
    return each(opposite_of(side)) > 0 ? each(side) / each(opposite_of(side)) : 1;
}

bool starves(const CaseResult& one, const Side& side) {
    if (has_dedicated_writers(one)) {
        return part_of_turns(one, side) < starving_part;
    }
    const Summary* own = one.metric(side.wait);
    const Summary* other = one.metric(opposite_of(side).wait);
    return own != nullptr && other != nullptr &&
           own->median > std::max(passed_over_ns, passed_over_times * other->median) &&
           own->low > other->high;
}

std::string on_starving(const Cases& ranked, const Side& side) {
    const Cases starving = those(ranked, [&](const CaseResult& one) { return starves(one, side); });
    if (starving.empty()) {
        return "";
    }
    const bool is_by_turns = has_dedicated_writers(*starving.front());
    const CaseResult& worst = *std::ranges::min(starving, {}, [&](const CaseResult* one) {
        return is_by_turns ? part_of_turns(*one, side) : -one->median_of(side.wait).value_or(0);
    });
    const std::string evidence =
        is_by_turns
            ? fmt::format("each got {} of the turns that each of the {} got",
                          format_percent(part_of_turns(worst, side)), opposite_of(side).name)
            : fmt::format("their p99 wait is {}, and that of {} {}",
                          format_time(worst.median_of(side.wait).value_or(0)),
                          opposite_of(side).name,
                          format_time(worst.median_of(opposite_of(side).wait).value_or(0)));
    return fmt::format(" {} {} {}: {}{}.", names_of_locks(starving),
                       starving.size() == 1 ? "starves" : "starve", side.name,
                       starving.size() == 1 ? "" : "with " + worst.lock + ", ", evidence);
}

} // namespace

bool has_dedicated_writers(const CaseResult& one) {
    return one.params.contains("writers") && threads_on(one, writers) > 0 &&
           threads_on(one, readers) > 0;
}

std::string on_sides(const Cases& ranked) {
    if (ranked.front()->threads == 1 ||
        (ranked.front()->median_of(metrics::read_ops_per_s).value_or(0) == 0 &&
         !has_dedicated_writers(*ranked.front()))) {
        return "";
    }
    std::string text = on_starving(ranked, writers) + on_starving(ranked, readers);
    const Cases even = those(ranked, [](const CaseResult& one) {
        return !starves(one, writers) && !starves(one, readers);
    });
    if (text.empty() && has_dedicated_writers(*ranked.front())) {
        text = " Neither side starves.";
    } else if (!text.empty() && !even.empty()) {
        text += fmt::format(" {} {} both sides.", names_of_locks(even),
                            even.size() == 1 ? "serves" : "serve");
    }
    const Cases exclusive =
        those(ranked, [](const CaseResult& one) { return one.shared_side == false; });
    return exclusive.empty() ? text
                             : text + fmt::format(" {} {} {}, so readers went in one at a time.",
                                                  names_of_locks(exclusive),
                                                  exclusive.size() == 1 ? "has" : "have",
                                                  summary_phrases::no_shared_side);
}

} // namespace locklab
