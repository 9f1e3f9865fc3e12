/// Which lock leads along a sweep, whether it was measured or modelled.
#pragma once

#include "report/pages/series.hpp"

#include <string>
#include <vector>

namespace locklab {

struct SweepPoint {
    const GroupView* view;
    /// "8 threads", "hold 200 ns".
    std::string label;
};

using Sweep = std::vector<SweepPoint>;

/// Neighbouring points at all of which one lock is the best, or ties with it.
struct Lead {
    std::string lock;
    /// The last of them, as a position in the sweep.
    std::size_t last = 0;
    /// Whether it is only tied for the lead at some of them.
    bool is_shared = false;
    /// Whether some rival was far from it, and still not told apart.
    bool is_undecided = false;
};

/// Median operations a second, or 0 for a case with no figures.
double speed_of(const CaseResult& one);

Sweep thread_sweep(const Series& series);

/// As few as cover the sweep, so that a tie never counts as a change. Empty if some point has no
/// ranking.
std::vector<Lead> leads_along(const Sweep& sweep);

/// "up to 8 threads ticket, beyond that mcs".
std::string in_words(const std::vector<Lead>& leads, const Sweep& sweep);

/// Whether it ranks several locks, and all of them tie.
bool is_all_ties(const GroupView& view);

} // namespace locklab
