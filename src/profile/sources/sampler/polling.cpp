#include "profile/sources/sampler/polling.hpp"

#include "profile/runtimes/runtimes.hpp"

#include <algorithm>

namespace locklab {

bool polls_through_calls(Watch& watch, AddressSpace& memory, const ProbeSample& sample,
                         sampled::Action action) {
    using sampled::Action;
    // Such calls are small, so their frames are too.
    constexpr std::size_t stack_size = 256;
    if (action != Action::atomic && action != Action::work) {
        return false;
    }
    const std::span stack =
        std::span(sample.stack).first(std::min(stack_size, sample.stack.size()));
    return std::ranges::any_of(
        unwind(memory, watch.code, sample.registers, stack).calls, [&](std::uint64_t frame) {
            const std::uint64_t callee = watch.code.repeated_callee(memory, frame);
            return callee != 0 && only_polls(CodeReader::name_of(memory, callee));
        });
}

} // namespace locklab
