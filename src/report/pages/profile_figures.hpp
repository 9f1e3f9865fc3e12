/// The pictures of a profile. Each function adds nothing if there is nothing to show.
#pragma once

#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

/// The split of the threads' time, and the timeline.
void add_thread_figures(Page& page, const Profile& profile);

void add_flame_graphs(Page& page, const Profile& profile);

/// Who waits for whom, from the deadlocks and the diagnoses.
void add_wait_diagram(Page& page, const Profile& profile);

} // namespace locklab
