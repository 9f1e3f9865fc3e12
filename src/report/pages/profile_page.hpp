#pragma once

#include "report/pages/deadlock_blocks.hpp"
#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

Page profile_page(const Profile& profile);

} // namespace locklab
