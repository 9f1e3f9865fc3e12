/// The pictures of a profile. Each function adds nothing if there is nothing to show.
#pragma once

#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

/// The split of the threads' time, and the timeline.
void add_thread_figures(Page& page, const Profile& profile);

void add_flame_graphs(Page& page, const Profile& profile);

/// Whether a frame belongs to the C or C++ library, and so tells the reader nothing.
bool is_library_frame(const Frame& frame);

} // namespace locklab
