/// Which locks to try, and how a program would take one into its source.
#pragma once

#include <string>
#include <vector>

namespace locklab {

/// The names that items of --locks stand for, each once. Throws for one that cannot be swapped in.
std::vector<std::string> locks_named(const std::vector<std::string>& items);

std::vector<std::string> locks_that_suit(unsigned threads, unsigned cpus, unsigned nodes);

/// The #include and the declaration.
std::vector<std::string> source_lines_for(const std::string& lock);

} // namespace locklab
