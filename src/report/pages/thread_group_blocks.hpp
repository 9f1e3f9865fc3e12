/// The part of a profile's page that shows where each thread is.
#pragma once

#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

/// In about 35 lines at most. Idle groups get fewer frames, and are the first to be left out.
void add_thread_groups(Page& page, const std::vector<ThreadGroup>& groups);

} // namespace locklab
