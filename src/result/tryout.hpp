/// The parts of a result that belong to `locklab try`.
#pragma once

#include "result/fields.hpp"

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

/// The case in which the program runs as it is.
inline constexpr const char* native_lock = "native";

/// How many times as good a lock is as the program's own: the median over the rounds.
struct Gain {
    double ratio = 1;
    /// Absent with too few rounds for a 95% interval.
    std::optional<double> low{};
    std::optional<double> high{};
};

void fields(auto& io, MaybeConst<Gain> auto& gain) {
    io("ratio", gain.ratio);
    io.sparse("low", gain.low);
    io.sparse("high", gain.high);
}

struct Adoption {
    std::string lock;
    std::vector<std::string> source;
    /// Assignments for a shell, to go before the program's command.
    std::string environment;
    /// What may go wrong under another load.
    std::string risk{};
};

void fields(auto& io, MaybeConst<Adoption> auto& adoption) {
    io("lock", adoption.lock);
    io("source", adoption.source);
    io("environment", adoption.environment);
    io.sparse("risk", adoption.risk);
}

enum class TryVerdict { none, keep, undecided, adopt };

constexpr auto names_of(TryVerdict /*tag*/) {
    return std::to_array<std::string_view>({"none", "keep", "undecided", "adopt"});
}

struct Tryout {
    std::string program;
    /// Of its first run, and so of every run that counts.
    unsigned exit_status = 0;
    /// What --load, --only and --metric were, if they were given.
    std::string load;
    std::string only;
    std::string pattern;
    bool higher_is_better = false;
    /// The mutexes of one run. Those that stayed glibc's are listed by the reason.
    std::optional<std::uint64_t> swapped;
    std::map<std::string, std::uint64_t> not_swapped;
    /// The locks that stood in for read-write locks and not for mutexes, and for how many.
    std::vector<std::string> for_rwlocks;
    std::optional<std::uint64_t> swapped_rwlocks;
    /// By lock.
    std::map<std::string, Gain> vs_native;
    /// Absent in older results.
    std::optional<TryVerdict> verdict;
    std::string summary;
    /// Set if a lock won.
    std::optional<Adoption> adopt;
};

void fields(auto& io, MaybeConst<Tryout> auto& tryout) {
    io.object("try", [&](auto& inner) {
        inner("program", tryout.program);
        inner("exit_status", tryout.exit_status);
        inner.sparse("load", tryout.load);
        inner.sparse("only", tryout.only);
        inner.sparse("pattern", tryout.pattern);
        inner("higher_is_better", tryout.higher_is_better);
        inner.sparse("swapped", tryout.swapped);
        inner("not_swapped", tryout.not_swapped);
        inner.sparse("for_rwlocks", tryout.for_rwlocks);
        inner.sparse("swapped_rwlocks", tryout.swapped_rwlocks);
        inner("vs_native", tryout.vs_native);
        inner.sparse("verdict", tryout.verdict);
        inner("summary", tryout.summary);
        inner.sparse("adopt", tryout.adopt);
    });
}

} // namespace locklab
