#include "profile/sources/sampler/taken_locks.hpp"

#include "profile/sources/sampler/surroundings.hpp"

#include <algorithm>

namespace locklab {

TakenLocks::TakenLocks(Watch& watch, const FoundTask& thread)
    : code_(&watch.code), memory_(&thread.process->memory) {
    const Task& task = *thread.task;
    constexpr std::size_t deepest = 32;
    if (task.asleep && task.asleep->stack) {
        frames_ = own_calls(*memory_, task.asleep->stack->unwound.calls, deepest);
    } else if (task.last_sample) {
        const ProbeSample& sample = *task.last_sample;
        frames_ = own_calls(
            *memory_, unwind(*memory_, *code_, sample.registers, sample.stack).calls, deepest);
    }
}

std::string TakenLocks::name_of(const Step& step) {
    return CodeReader::name_of(*memory_, step.instruction.target.value_or(0));
}

bool TakenLocks::reaches(const Step& step, std::initializer_list<std::string_view> endings,
                         int depth) {
    return std::ranges::any_of(endings, [&](std::string_view ending) {
        return code_->leads_to(*memory_, step.instruction.target.value_or(0), ending, depth);
    });
}

bool TakenLocks::has_read_lock(std::uint64_t lock, bool is_strict) {
    bool holds = false;
    // Outermost first, since a callee may release what its caller took.
    for (auto frame = frames_.rbegin(); frame != frames_.rend(); ++frame) {
        for (const Step& step : std::vector(code_->steps_around(*memory_, *frame - 1))) {
            if (step.instruction.end() >= *frame || !step.instruction.changes_flow()) {
                continue;
            }
            if (name_of(step).starts_with("pthread_") && step.operand.value_or(lock) != lock) {
                continue;
            }
            // A release is looked for deeper than a take, so that no whole section looks like one.
            if (!reaches(step, {"rwlock_unlock"}, 5)) {
                holds = holds || reaches(step, {"rdlock"}, 4);
            } else if (is_strict || reaches(step, {"rwlock_unlock"}, 1) ||
                       !reaches(step, {"rdlock", "wrlock"}, 4)) {
                holds = false;
            }
        }
        if (holds && !is_strict) {
            return true;
        }
    }
    return holds;
}

bool TakenLocks::has_semaphore(std::uint64_t semaphore) {
    return std::ranges::any_of(frames_, [&](std::uint64_t frame) {
        bool holds = false;
        for (const Step& step : code_->steps_around(*memory_, frame - 1)) {
            if (step.instruction.end() < frame && step.operand == semaphore) {
                holds = reaches(step, {"sem_wait", "sem_timedwait"}, 0);
            }
        }
        return holds;
    });
}

bool TakenLocks::has_futex(std::uint64_t word, std::uint64_t waiting_function) {
    return std::ranges::any_of(frames_, [&](std::uint64_t frame) {
        bool has_swapped = false;
        for (const auto& [instruction, operand] : code_->steps_around(*memory_, frame - 1)) {
            const bool is_before = instruction.end() < frame;
            const bool writes = !instruction.changes_flow() && operand == word;
            if (is_before ? instruction.target == waiting_function : has_swapped && writes) {
                return true;
            }
            has_swapped = has_swapped || (is_before && writes && instruction.is_atomic());
        }
        return false;
    });
}

std::uint64_t TakenLocks::own_function() {
    return frames_.empty() ? 0 : CodeReader::function_start(*memory_, frames_.front() - 1);
}

} // namespace locklab
