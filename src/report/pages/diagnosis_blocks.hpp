/// The opening of a profile's page.
#pragma once

#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

/// Each diagnosis with its waiters and holders, and then where the threads' time went.
void add_diagnoses(Page& page, const Profile& profile);

} // namespace locklab
