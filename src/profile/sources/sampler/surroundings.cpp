#include "profile/sources/sampler/surroundings.hpp"

#include <algorithm>

namespace locklab {
namespace {

using sampled::Retry;

/// Wrappers lie between the code that decides to wait and the call that does.
constexpr std::size_t wrapper_depth = 3;

ModuleAddress place_in_process(AddressSpace& memory, std::uint64_t call) {
    return {.module = memory.code_at(call, false).module, .address = call};
}

template <class Known, class Find>
auto recall(Known& known, const typename Known::key_type& key, Find find) {
    constexpr std::size_t most_kept = 8192;
    if (known.size() > most_kept) {
        known.clear();
    }
    const auto found = known.find(key);
    return found != known.end() ? found->second : (known[key] = find());
}

} // namespace

std::vector<std::uint64_t> own_calls(AddressSpace& memory, Surroundings::Calls calls,
                                     std::size_t most) {
    std::vector<std::uint64_t> own;
    for (const std::uint64_t call : calls) {
        const Module* module = memory.code_at(call, false).module;
        if (own.size() < most && module != nullptr && !module->is_system()) {
            own.push_back(call);
        }
    }
    return own;
}

bool Surroundings::calls_any(AddressSpace& memory, const Instruction& instruction,
                             std::initializer_list<std::string_view> endings, int depth) {
    return instruction.kind == Instruction::Kind::call &&
           std::ranges::any_of(endings, [&](std::string_view ending) {
               return code_->leads_to(memory, instruction.target.value_or(0), ending, depth);
           });
}

Retried Surroundings::find_retried(AddressSpace& memory, std::uint64_t call) {
    const InstructionTest tries_lock = [&](const Instruction& one) {
        // A callee that also unlocks takes something from a queue, which may well be empty.
        return calls_any(memory, one, {"trylock", "tryrdlock", "trywrlock", "flock", "lockf"}, 2) &&
               !calls_any(memory, one, {"_unlock"}, 2);
    };
    const InstructionTest tries_semaphore = [&](const Instruction& one) {
        return calls_any(memory, one, {"sem_trywait", "fcntl", "fcntl64"}, 1);
    };
    const InstructionTest swaps = [&](const Instruction& one) {
        return one.is_atomic() ||
               (one.kind == Instruction::Kind::call &&
                CodeReader::name_of(memory, one.target.value_or(0)).starts_with("__aarch64_"));
    };
    const FunctionCode code = code_->code_around(memory, call - 1);
    for (const auto& [retry, is_try] : {std::pair{Retry::lock, tries_lock},
                                        {Retry::semaphore, tries_semaphore},
                                        {Retry::atomic, swaps}}) {
        const std::optional<Instruction> attempt = retried_after(code, call, is_try);
        if (!attempt) {
            continue;
        }
        const bool has_address =
            attempt->is_atomic() || calls_any(memory, *attempt, {"pthread_mutex_trylock"}, 0);
        for (const Step& step : code_->steps_around(memory, call - 1)) {
            if (has_address && step.instruction.address == attempt->address) {
                return {.retry = retry, .address = step.operand.value_or(0)};
            }
        }
        return {.retry = retry};
    }
    return {};
}

Retried Surroundings::retried(AddressSpace& memory, Calls calls, std::size_t depth) {
    for (const std::uint64_t call : own_calls(memory, calls, depth)) {
        const Retried found = recall(retried_, place_in_process(memory, call),
                                     [&] { return find_retried(memory, call); });
        if (found.retry != Retry::nothing) {
            return found;
        }
    }
    return {};
}

bool Surroundings::follows_a_write(AddressSpace& memory, Calls calls) {
    const auto reads = [&](const Instruction& one) {
        return calls_any(memory, one, {"read", "recv", "recvfrom", "recvmsg", "read_chk"}, 1);
    };
    const auto writes = [&](const Instruction& one) {
        return calls_any(memory, one, {"write", "writev", "send", "sendto", "sendmsg"}, 1) &&
               !reads(one);
    };
    return std::ranges::any_of(own_calls(memory, calls, 2), [&](std::uint64_t call) {
        return recall(after_writes_, place_in_process(memory, call), [&] {
            return always_follows(
                code_->code_around(memory, call - 1), writes,
                [&](const Instruction& one) { return one.end() == call || reads(one); });
        });
    });
}

bool Surroundings::calls_the_wait(AddressSpace& memory, Calls waker, Calls sleeper) {
    const auto start_of = [&](std::uint64_t call) {
        return CodeReader::function_start(memory, call - 1);
    };
    const std::vector<std::uint64_t> wakers = own_calls(memory, waker, 2 * wrapper_depth);
    std::vector<std::uint64_t> waits;
    for (const std::uint64_t call : own_calls(memory, sleeper, wrapper_depth)) {
        if (std::ranges::count(wakers, start_of(call), start_of) != 0) {
            break;
        }
        waits.push_back(start_of(call));
    }
    const auto is_wait = [&](const Instruction& one) {
        return one.kind == Instruction::Kind::call && std::ranges::count(waits, one.target) != 0;
    };
    for (const std::uint64_t call : wakers) {
        const std::uint64_t callee = code_->callee_before(memory, call);
        // A pool's worker waits for a task and calls it through a pointer. What that wakes is new
        // work.
        if (waits.empty() || (callee == 0 && call != wakers.front())) {
            return false;
        }
        // The release may have been a tail call of the function that waited.
        if (std::ranges::count(waits, callee) != 0 ||
            recall(after_waits_, {place_in_process(memory, call), waits.front()}, [&] {
                return always_follows(code_->code_around(memory, call - 1), is_wait,
                                      [&](const Instruction& one) { return one.end() == call; });
            })) {
            return true;
        }
    }
    return false;
}

} // namespace locklab
