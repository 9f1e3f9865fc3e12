/// Places in the program, gathered from stacks.
#pragma once

#include "profile/analysis/scene.hpp"

namespace locklab {

/// With the frame at `site` as its site, or failing that its first outside the system's libraries.
CodePlace place_in(const sampled::Stack& stack, std::optional<std::size_t> site);

/// Stacks that differ only in where the sample fell inside the C library are one.
class Sites {
public:
    void add(const sampled::Stack& stack, std::size_t site, std::uint64_t count, double time_ns);

    /// The longest few, longest first.
    std::vector<CallSite> take();

private:
    std::map<std::string, CallSite> sites_;
};

/// The call that waits, and the first few of the program's own frames, which always include `site`.
sampled::Stack shortened(const sampled::Stack& stack, std::optional<std::size_t> site);

/// The call into the system's libraries that a thread sleeps in. Empty if it has no name.
std::string call_in(const sampled::Stack& stack);

} // namespace locklab
