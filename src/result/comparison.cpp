#include "result/comparison.hpp"

namespace locklab {

const GateResult* gate_of(const Result& result) {
    if (result.holds<RunResult>()) {
        const std::optional<GateResult>& gate = result.as<RunResult>().gate;
        return gate ? &*gate : nullptr;
    }
    return result.holds<CompareResult>() ? &result.as<CompareResult>().gate : nullptr;
}

} // namespace locklab
