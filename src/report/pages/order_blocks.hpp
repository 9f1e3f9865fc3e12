/// The part of a profile's page on cycles and nested waits.
#pragma once

#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

/// Suppressed findings are only counted.
void add_order_findings(Page& page, const Profile& profile);

void add_frame(Drawing& drawing, const Frame& frame, bool is_first);

/// From the site outwards, without the system's frames or wrappers.
void add_stack(Drawing& drawing, const CodePlace& place, std::size_t most_frames = 6);

/// `text` after `lead`. Callers that do not fit go on further lines, and no name is cut.
void add_with_callers(Drawing& drawing, const std::string& lead, const std::string& text);

/// The line that suppresses a finding, or would.
void add_suppression(Page& page, const Suppression& suppression);

} // namespace locklab
