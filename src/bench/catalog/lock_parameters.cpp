#include "bench/catalog/lock_parameters.hpp"

#include "base/error/error.hpp"
#include "bench/catalog/own_locks.hpp"

#include <fmt/format.h>
#include <locklab/wfe_platform.hpp>

#include <algorithm>
#include <type_traits>

namespace locklab {
namespace {

Parameter without_default(Parameter parameter) {
    parameter.default_text.clear();
    return parameter;
}

Parameter limit_parameter(std::string name, unsigned least, unsigned most) {
    return without_default(Parameter::count(std::move(name), least, least, most, {}));
}

bool asks_for_wfe(const Parameters& parameters) {
    return parameters.find("wait") != nullptr && parameters.is("wait", "wfe");
}

template <class Base>
LockType type_with_limits(std::string_view name, const Limits& limits) {
    LockType type;
    for_each_own_lock<WithLimits<Base>>(
        [&]<class Lock>(std::type_identity<Lock>, const LockInfo& info) {
            if (info.name == name) {
                type = lock_type_of<Lock>();
            }
        });
    // A trial has a process of its own, and builds its locks before its threads start.
    type.construct = [limits, construct = type.construct](void* place,
                                                          std::pmr::memory_resource& memory) {
        WithLimits<Base>::limits = limits;
        construct(place, memory);
    };
    return type;
}

} // namespace

bool LockParameter::belongs_to(const LockEntry& lock) const {
    return std::ranges::count(locks, lock.origin) != 0;
}

const std::vector<LockParameter>& lock_parameters() {
    constexpr unsigned most_steps = 1U << 20U;
    static const std::vector<LockParameter> all{
        {.parameter = limit_parameter("max-turns", 1, 1'000'000'000),
         .locks = {"cohort", "cna", "hmcs", "fissile", "malthusian"},
         .limit = Limit::max_turns},
        {.parameter = limit_parameter("backoff-min", 1, most_steps),
         .locks = {"ttas-backoff"},
         .limit = Limit::backoff_min},
        {.parameter = limit_parameter("backoff-max", 1, most_steps),
         .locks = {"ttas-backoff"},
         .limit = Limit::backoff_max},
        {.parameter = limit_parameter("backoff-step", 0, 65'536),
         .locks = {"ticket-backoff"},
         .limit = Limit::backoff_step},
        {.parameter = without_default(Parameter::choice("wait", {"spin", "wfe"}, {})),
         .locks = {"ttas", "ticket", "ticket-store", "twa", "anderson", "mcs", "clh", "qspinlock",
                   "reciprocating", "cohort", "cna", "hmcs", "fissile", "rw-spin", "rw-phase-fair",
                   "bravo"},
         .limit = std::nullopt}};
    return all;
}

const LockParameter* find_lock_parameter(std::string_view name) {
    const auto found = std::ranges::find_if(
        lock_parameters(), [name](const LockParameter& one) { return one.parameter.name == name; });
    return found == lock_parameters().end() ? nullptr : &*found;
}

void check_lock_parameters(const Parameters& parameters) {
    const auto count_or = [&](std::string_view name, std::uint32_t usual) {
        return parameters.find(name) != nullptr ? parameters.count(name) : usual;
    };
    const std::uint32_t least = count_or("backoff-min", TtasBackoffLock::first_delay);
    const std::uint32_t most = count_or("backoff-max", TtasBackoffLock::longest_delay);
    if (least > most) {
        throw bad_input(
            fmt::format("backoff-min is {}, which is above backoff-max, {}", least, most),
            "set both, with every backoff-min at most every backoff-max");
    }
    if (asks_for_wfe(parameters) && !arch::has_wait_for_event) {
        throw unable(fmt::format("wait=wfe takes an AArch64 processor, and this is {}", arch::name),
                     "leave out --set wait=wfe");
    }
}

Limits limits_in(const Parameters& parameters) {
    Limits limits;
    for (const LockParameter& one : lock_parameters()) {
        if (one.limit && parameters.find(one.parameter.name) != nullptr) {
            limits.at(static_cast<std::size_t>(*one.limit)) = parameters.count(one.parameter.name);
        }
    }
    return limits;
}

LockHandle with_parameters(const LockHandle& lock, const Parameters& parameters) {
    if (std::ranges::none_of(lock_parameters(), [&](const LockParameter& one) {
            return one.belongs_to(*lock) && parameters.find(one.parameter.name) != nullptr;
        })) {
        return lock;
    }
    // Without the instruction, a second copy of every lock would only lengthen the build.
    using Waiting = std::conditional_t<arch::has_wait_for_event, WfePlatform, NativePlatform>;
    auto variant = std::make_shared<LockEntry>(*lock);
    variant->type = asks_for_wfe(parameters)
                        ? type_with_limits<Waiting>(lock->origin, limits_in(parameters))
                        : type_with_limits<NativePlatform>(lock->origin, limits_in(parameters));
    variant->inlined = false;
    for (auto& [workload, program] : variant->programs) {
        program.timed = program.watched;
    }
    return variant;
}

} // namespace locklab
