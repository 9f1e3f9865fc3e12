#pragma once

#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

Page profile_page(const Profile& profile);
Page deadlock_page(const Deadlock& deadlock);

} // namespace locklab
