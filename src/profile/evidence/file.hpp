/// The file of `locklab profile --save`: JSON with a result's header. docs/evidence.md has its
/// form.
#pragma once

#include "profile/evidence/evidence.hpp"
#include "result/json.hpp"

namespace locklab::sampled {

inline constexpr unsigned evidence_version = 1;

/// For a Result whose payload is an Evidence. What it reads has every index in range.
const PayloadCodec& evidence_codec();

} // namespace locklab::sampled
