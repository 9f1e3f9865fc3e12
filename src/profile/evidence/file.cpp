#include "profile/evidence/file.hpp"

#include "base/error/error.hpp"
#include "profile/evidence/fields.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab::sampled {
namespace {

/// Whether whichever of a stack, a resource and a sleep the rows have are in their tables.
template <class Row>
bool are_in_range(const Evidence& evidence, const std::vector<Row>& all) {
    return std::ranges::all_of(all, [&](const Row& row) {
        bool is_good = true;
        if constexpr (requires { row.stack; }) {
            is_good = row.stack < evidence.stacks.size();
        }
        if constexpr (requires { row.resource; }) {
            is_good = is_good && row.resource < evidence.resources.size();
        }
        if constexpr (requires { row.sleep; }) {
            is_good = is_good && row.sleep < evidence.sleeps.size();
        }
        return is_good;
    });
}

template <class Row, class Key>
bool rises(const std::vector<Row>& all, Key key) {
    return std::ranges::adjacent_find(all, std::greater_equal(), key) == all.end();
}

void check(const JsonReader& io, const Evidence& evidence) {
    const Totals& totals = evidence.totals;
    const auto in_range = [&](const auto&... lists) {
        return (are_in_range(evidence, lists) && ...);
    };
    io.require(!evidence.stacks.empty() && !evidence.resources.empty() &&
                   evidence.sleeps.size() > unplaced_sleep,
               "lacks the first entry of a table");
    io.require(evidence.stacks.front().empty() && evidence.sleeps.front() == Sleep{} &&
                   evidence.resources.front().kind == ResourceKind::word,
               "has a table whose first entry is not blank");
    io.require(std::ranges::count(totals.sleeps, 0U, &SleepTotal::sleep) == 0 &&
                   std::ranges::count(totals.long_waits, 0U, &LongWait::sleep) == 0,
               "has a wait that is no sleep");
    io.require(
        in_range(evidence.sleeps, totals.threads, totals.sleeps, totals.samples,
                 totals.long_waits) &&
            std::ranges::all_of(evidence.rounds,
                                [&](const Round& round) {
                                    return in_range(round.looks, round.holdings, round.samples,
                                                    round.writes);
                                }) &&
            std::ranges::all_of(evidence.standstills,
                                [&](const Standstill& one) { return in_range(one.blocked); }),
        "refers to a stack, resource or sleep that is not there");
    const auto is_in_watch = [&](std::uint64_t from_ns, std::uint64_t to_ns) {
        return totals.begin_ns <= from_ns && from_ns <= to_ns && to_ns <= totals.end_ns;
    };
    io.require(totals.begin_ns <= totals.end_ns && rises(evidence.rounds, &Round::number) &&
                   std::ranges::is_sorted(evidence.rounds, {}, &Round::at_ns) &&
                   (evidence.rounds.empty() ||
                    is_in_watch(evidence.rounds.front().at_ns, evidence.rounds.back().at_ns)) &&
                   std::ranges::all_of(totals.long_waits,
                                       [&](const LongWait& wait) {
                                           return is_in_watch(wait.began_ns, wait.ended_ns);
                                       }),
               "has times that are out of order");
    io.require(rises(evidence.threads, &Thread::thread) &&
                   rises(totals.threads, &ThreadTotal::thread),
               "has threads that are out of order");
    io.require(evidence.cpus > 0 && evidence.line_size > 0, "has no CPU or no cache line");
}

void write_evidence(JsonWriter& io, const Result& result) {
    io("evidence_version", evidence_version);
    io("evidence", result.as<Evidence>());
}

void read_evidence(JsonReader& io, Result& result) {
    unsigned version = 0;
    io("evidence_version", version);
    if (version > evidence_version) {
        throw bad_input(fmt::format("it is evidence of version {}, and this locklab reads up to "
                                    "version {}",
                                    version, evidence_version),
                        "read it with a newer locklab");
    }
    auto& evidence =
        result.payload.emplace<Evidence>(Evidence{.stacks = {}, .resources = {}, .sleeps = {}});
    io("evidence", evidence);
    check(io, evidence);
}

} // namespace

const PayloadCodec& evidence_codec() {
    static const PayloadCodec codec{
        .kind = "evidence", .write = write_evidence, .read = read_evidence};
    return codec;
}

} // namespace locklab::sampled
