#pragma once

#include "bench/plan/criteria.hpp"
#include "result/comparison.hpp"

#include <span>

namespace locklab {

struct StoredResult {
    std::string file;
    Result result;
};

/// Compares `latest` with a history of baselines, case by case. Throws if they have nothing in
/// common that can be compared.
GateResult compare_stored(std::span<const StoredResult> baselines, const StoredResult& latest,
                          const Criteria& criteria);

} // namespace locklab
