/// The chapters on what limits speed-up.
#include "base/text/format.hpp"
#include "result/metrics.hpp"
#include "teaching/lecture/chapters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace locklab {
namespace {

constexpr std::string_view two_cores = "two cores";

struct SerialShare {
    double share;
    /// The length of one whole operation.
    double turn_ns;
};

/// Runs one serial share, adds its row and its line, and returns its speed-up.
std::optional<Ratio> try_share(Lab& lab, const SerialShare& serial, bool modelled) {
    const unsigned threads = modelled ? 8 : lab.threads();
    const Flags flags{{"locks", "ticket"},
                      {"threads", modelled ? "1,2,4,8" : lab.thread_sweep()},
                      {"hold", format_exact_time(serial.share * serial.turn_ns)},
                      {"think", format_exact_time((1 - serial.share) * serial.turn_ns)}};
    const Experiment experiment = modelled ? lab.model(flags) : lab.run(flags);
    const auto speed_up =
        ratio_of(experiment.figure({.threads = threads}), experiment.figure({.threads = 1}));
    if (!speed_up) {
        return std::nullopt;
    }
    const std::string name = fmt::format("{} of {}", format_percent(serial.share),
                                         format_exact_time(serial.turn_ns, " "));
    lab.chapter().tables.back().rows.push_back(
        {name, format_ratio(1 / serial.share), format_ratio(amdahl_speed_up(serial.share, threads)),
         format_ratio(speed_up->estimate),
         format_percent(std::max(0.0, fit_serial_share(speed_up->estimate, threads)))});
    PlotLine line =
        experiment
            .plot({}, {}, metrics::ops_per_s, [&](const CaseResult&) { return "B = " + name; })
            .lines.front();
    const double alone = line.points.front().value;
    for (PlotPoint& point : line.points) {
        point = {.threads = point.threads,
                 .value = point.value / alone,
                 .low = point.low / alone,
                 .high = point.high / alone};
    }
    lab.chapter().plots.back().lines.push_back(std::move(line));
    return speed_up;
}

std::optional<Ratio> over(std::optional<Ratio> ratio, double divisor) {
    if (ratio) {
        *ratio = {.estimate = ratio->estimate / divisor,
                  .low = ratio->low / divisor,
                  .high = ratio->high / divisor,
                  .is_reliable = ratio->is_reliable};
    }
    return ratio;
}

/// For the chapters that set one variant of a workload against another.
std::string variant_name(const CaseResult& one, const std::string& parameter) {
    const ParameterResult& value = one.params.at(parameter);
    return parameter + " " +
           (std::holds_alternative<double>(value) ? format_exact(std::get<double>(value))
                                                  : std::get<std::string>(value));
}

} // namespace

void amdahl_chapter(Lab& lab) {
    const std::array<std::string, 3> claims{
        "If a share B of the work is serial, no number of cores gives a speed-up above 1/B.",
        "On n cores the time is T(1) * (B + (1 - B) / n).",
        "Synchronization makes B larger than the time that the code spends in the lock."};
    lab.chapter().why = "The formula has everyone idle during the serial part. With a lock, one "
                        "thread thinks while another holds it, so "
                        "speed-up is nearer the smaller of n and 1/B, and the fitted B is below "
                        "the configured one. Each hand-over adds "
                        "cache misses to the serial part, which matters when sections are short.";
    const bool modelled = lab.threads() < 2;
    for (const std::string& text : claims) {
        if (modelled) {
            lab.cannot_measure(text, std::string(two_cores));
        }
    }
    const unsigned threads = modelled ? 8 : lab.threads();
    const Source source = modelled ? Source::modelled : Source::measured;
    const std::string how = modelled ? "Modelled speed-up" : "Speed-up";
    lab.chapter().tables.push_back({.caption = fmt::format("{} on {} threads", how, threads),
                                    .rows = {{"configured B", "cap", "formula",
                                              modelled ? "modelled" : "measured", "fitted B"}}});
    lab.chapter().plots.push_back(
        {.caption = how + " against threads", .unit = "times", .lines = {}});

    constexpr double long_turn = 20'000;
    std::vector<ClaimVerdict> capped;
    std::vector<ClaimVerdict> as_formula;
    std::map<double, std::optional<Ratio>> speed_ups;
    // A lock departs most from the formula near B = 1/n, so no one share can judge it.
    double furthest_share = 0.5;
    std::optional<Ratio> furthest;
    for (const double share : {0.1, 0.25, 0.5, 0.75, 0.9}) {
        speed_ups[share] = try_share(lab, {.share = share, .turn_ns = long_turn}, modelled);
        capped.push_back(stays_under(over(speed_ups[share], 1 / share), 1.05, 1.15));
        const auto ratio = over(speed_ups[share], amdahl_speed_up(share, threads));
        as_formula.push_back(all_of({stays_under(ratio, 1.05, 1.12), exceeds(ratio, 0.95, 0.6)}));
        if (ratio &&
            (!furthest || std::abs(ratio->estimate - 1) > std::abs(furthest->estimate - 1))) {
            furthest_share = share;
            furthest = ratio;
        }
    }
    const std::optional<Ratio> short_turn =
        try_share(lab, {.share = 0.75, .turn_ns = 200}, modelled);
    const std::optional<Ratio> same_share = speed_ups[0.75];
    const std::optional<Ratio> short_against_long =
        same_share ? over(short_turn, same_share->estimate) : std::nullopt;

    lab.claim(claims[0], all_of(capped),
              fmt::format("With B = 75% the cap is 1.33x, and the speed-up was {}.",
                          in_words(speed_ups[0.75])),
              source);
    lab.claim(
        claims[1], all_of(as_formula),
        fmt::format("It was furthest out with B = {}, where the speed-up was {} of what it gives.",
                    format_percent(furthest_share), in_words(furthest)),
        source);
    lab.claim(claims[2], stays_under(short_against_long, 0.95, 1.1),
              fmt::format("With B = 75%, 200 ns operations had {} of the speed-up of 20 us ones.",
                          in_words(short_against_long)),
              source);
}

void commutativity_chapter(Lab& lab) {
    const std::string text =
        "Operations that commute can be made to scale (Clements and others, SOSP 2013).";
    lab.chapter().why = "An increment that returns the total depends on every increment before it, "
                        "so all cores must take turns with one "
                        "line. One that returns nothing commutes with the others. Each core can "
                        "then count in a line of its own.";
    if (lab.threads() < 2) {
        lab.cannot_measure(text, std::string(two_cores));
        return;
    }
    const Experiment counters = lab.run(
        {{"workloads", "counter"}, {"locks", "atomic,sharded"}, {"threads", lab.thread_sweep()}});
    const auto speed_up = [&](const std::string& lock) {
        return ratio_of(counters.figure({.lock = lock, .threads = lab.threads()}),
                        counters.figure({.lock = lock, .threads = 1}));
    };
    lab.claim(text,
              all_of({exceeds(speed_up("sharded"), 1.2, 0.8),
                      stays_under(speed_up("atomic"), 1.15, 1.6)}),
              fmt::format("On {} threads a sharded counter sped up {}, and a single atomic one {}.",
                          lab.threads(), in_words(speed_up("sharded")),
                          in_words(speed_up("atomic"))));
    lab.chapter().plots.push_back(counters.plot("Increments", "ops/s", metrics::ops_per_s));
}

void lost_updates_chapter(Lab& lab) {
    lab.chapter().why =
        "An increment is a load, an addition and a store. Two threads that load the same value "
        "both store the same "
        "sum, and one update is gone. A lock or an atomic instruction makes the three one step.";
    const Experiment counters = lab.run({{"workloads", "counter"},
                                         {"locks", "none,pthread-mutex,atomic"},
                                         {"threads", std::to_string(std::max(2U, lab.threads()))},
                                         {"rounds", "6"}});
    const Summary* lost = counters.figure({.lock = "none"}, metrics::lost_updates);
    lab.claim("Threads that update shared data without a lock lose updates.", was_seen(lost),
              lost == nullptr ? ""
                              : fmt::format("Up to {} were lost in one trial.",
                                            format_scaled(std::ranges::max(lost->samples))));
    lab.claim("With a mutex or an atomic, none is lost.",
              prevents(counters.any_broke(),
                       counters.all_worked() && was_seen(lost) == ClaimVerdict::holds),
              counters.outcome("Every total was exact."));
    lab.chapter().plots.push_back(
        counters.plot("Increments attempted", "ops/s", metrics::ops_per_s));
}

void granularity_chapter(Lab& lab) {
    const std::string text = "With several threads, a lock for each of a hash table's 1024 buckets "
                             "beats one lock for the table.";
    lab.chapter().why = "Under one lock, operations on different buckets queue for no reason. With "
                        "a lock each they seldom meet, though "
                        "they still pull each other's lock lines. The price is memory, and that an "
                        "operation on the whole table must take every lock.";
    const Experiment table = lab.run({{"workloads", "hash-table"},
                                      {"locks", "pthread-mutex"},
                                      {"stripes", "1,1024"},
                                      {"think", "0"},
                                      {"threads", lab.thread_sweep()}});
    const auto gain = [&](unsigned threads) {
        return ratio_of(table.figure({.threads = threads, .params = {{"stripes", 1024.0}}}),
                        table.figure({.threads = threads, .params = {{"stripes", 1.0}}}));
    };
    if (lab.threads() < 2) {
        lab.cannot_measure(text, std::string(two_cores));
    } else {
        lab.claim(text, exceeds(gain(lab.threads()), 1.1, 0.6),
                  fmt::format("On {} threads it ran at {}.", lab.threads(),
                              in_words(gain(lab.threads()))));
    }
    lab.claim("With one thread, the finer locks gain nothing.", stays_under(gain(1), 1.1, 1.25),
              fmt::format("It ran at {}.", in_words(gain(1))));
    lab.chapter().plots.push_back(
        table.plot("Hash table", "ops/s", metrics::ops_per_s,
                   [](const CaseResult& one) { return variant_name(one, "stripes"); }));
}

void false_sharing_chapter(Lab& lab) {
    const std::string text =
        "Data that different threads write should be on different cache lines.";
    lab.chapter().why = "Caches track whole lines, not variables. Counters that share a line take "
                        "it from each other as if they were one "
                        "counter. Aligning and padding gives each its own.";
    if (lab.threads() < 2) {
        lab.cannot_measure(text, std::string(two_cores));
        return;
    }
    const Experiment counters = lab.run({{"workloads", "counter"},
                                         {"locks", "sharded"},
                                         {"padding", "on,off"},
                                         // Without it, stores merge in the store buffer.
                                         {"think", "20ns"},
                                         {"threads", std::to_string(lab.threads())}});
    const auto gain = ratio_of(counters.figure({.params = {{"padding", "on"}}}),
                               counters.figure({.params = {{"padding", "off"}}}));
    lab.claim(text, exceeds(gain, 1.1, 0.9),
              fmt::format("Padded counters ran at {} of packed ones.", in_words(gain)));
    lab.chapter().plots.push_back(
        counters.plot("A counter for each thread", "ops/s", metrics::ops_per_s,
                      [](const CaseResult& one) { return variant_name(one, "padding"); }));
}

} // namespace locklab
