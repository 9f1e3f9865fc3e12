/// Which locks `try` runs, and how a user adopts one.
#pragma once

#include <string>
#include <vector>

namespace locklab {

/// How badly a lock can do under a load that was not tried. The safest is first.
enum class Risk { adapts, sleeps, sleeps_in_order, unknown, spins, spins_in_order };

struct Candidate {
    std::string name;
    /// What the swap library calls it: its name in the catalog, or its plugin's path.
    std::string origin{};
    Risk risk = Risk::unknown;
    bool is_plugin = false;
    bool is_reader_writer = false;
    /// It stands in for the program's read-write locks, and leaves its mutexes alone.
    bool is_for_rwlocks = false;
    /// Nobody asked for it, and the program may not suit it, so its failure fails no command.
    bool is_a_guess = false;
};

/// From the items of --locks. Throws if one cannot be swapped in.
std::vector<Candidate> locks_named(const std::vector<std::string>& items);

/// The names of the locks for a program's mutexes.
std::vector<std::string> locks_that_suit(unsigned threads, unsigned cpus, unsigned nodes);

/// None for a plugin.
std::vector<std::string> source_lines_for(const Candidate& candidate);

/// A sentence for whoever adopts the lock. Empty for one that any load suits.
std::string risk_in_words(const Candidate& lock);

} // namespace locklab
