#pragma once

#include "report/pages/page.hpp"
#include "result/listing.hpp"

namespace locklab {

Page list_page(const Listing& listing);

} // namespace locklab
