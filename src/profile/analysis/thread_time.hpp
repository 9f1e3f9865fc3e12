/// Where the threads' time went, in all and from moment to moment.
#pragma once

#include "profile/analysis/account.hpp"

namespace locklab {

ThreadTime split_time(const samples::Samples& samples, const Account& account);

} // namespace locklab
