#include "profile/runtimes/runtimes.hpp"

#include "base/text/strings.hpp"
#include "result/frames.hpp"

#include <algorithm>
#include <span>

namespace locklab {
namespace {

/// A runtime's own functions lie within this many frames of the system's libraries.
constexpr std::size_t reach = 7;

bool matches(std::string_view pattern, std::string_view text) {
    const std::size_t star = pattern.find('*');
    if (star == std::string_view::npos || !text.starts_with(pattern.substr(0, star))) {
        return pattern == text;
    }
    for (std::size_t skipped = star; skipped <= text.size(); ++skipped) {
        if (matches(pattern.substr(star + 1), text.substr(skipped))) {
            return true;
        }
    }
    return false;
}

bool belongs_to(const Runtime& runtime, const Frame& frame) {
    return std::ranges::any_of(
        runtime.frames, [&](std::string_view pattern) { return matches(pattern, frame.function); });
}

std::size_t system_depth_of(const samples::Stack& stack) {
    std::size_t depth = std::min(stack.system_depth, stack.frames.size());
    while (depth < stack.frames.size() && owner_of(stack.frames[depth]) == FrameOwner::system) {
        ++depth;
    }
    return depth;
}

/// Just past the frames that may be a runtime's. The standard library's do not count.
std::size_t end_of_reach(const samples::Stack& stack) {
    std::size_t end = system_depth_of(stack);
    for (std::size_t counted = 0; end < stack.frames.size() && counted < reach; ++end) {
        counted += !is_users_frame(stack.frames[end]) ? 0U : 1U;
    }
    return end;
}

/// Such as `lock_shared`, `LockSlow` or `table_wrlock`: a wait under it is a wait for that lock,
/// whatever it sleeps on.
bool is_named_like_locking(const Frame& frame) {
    const std::size_t scope = frame.function.rfind("::");
    const std::string own = frame.function.substr(scope == std::string::npos ? 0 : scope + 2);
    const std::string name = lower_case(own);
    if (std::ranges::any_of(
            std::array{"wait", "cond_", "sleep", "park", "unlock", "with"},
            [&](const char* part) { return name.find(part) != std::string::npos; })) {
        return false;
    }
    return own.ends_with("Lock") ||
           std::ranges::any_of(std::array{"lock", "*_lock", "*rdlock", "*wrlock", "*lock_shared",
                                          "lock*slow*", "*lock_contended"},
                               [&](const char* pattern) { return matches(pattern, name); });
}

std::size_t past_wrappers(const samples::Stack& stack, std::size_t at) {
    while (at < stack.frames.size() && !is_users_frame(stack.frames[at])) {
        ++at;
    }
    return at;
}

/// Just past the outermost of its frames among the first `end`. 0 if there is none.
std::size_t depth_of(const Runtime& runtime, const samples::Stack& stack, std::size_t end) {
    while (end > 0 && !belongs_to(runtime, stack.frames[end - 1])) {
        --end;
    }
    return end;
}

} // namespace

StackMeaning meaning_of(const samples::Stack& stack, std::string_view variable) {
    StackMeaning meaning;
    std::size_t site = system_depth_of(stack);
    // In a static program the call into the C library may have an ordinary name, such as `free`.
    const std::size_t system_end =
        std::min(site + (stack.system_depth == 0 ? 1 : 0), stack.frames.size());
    for (const Runtime& primitive : known_primitives()) {
        if (depth_of(primitive, stack, system_end) != 0) {
            meaning.primitive = primitive.kind;
            break;
        }
    }
    const std::size_t runtime_end = end_of_reach(stack);
    for (const Runtime& runtime : known_runtimes()) {
        const std::size_t depth =
            depth_of(runtime, stack, runtime.calls_back ? system_end : runtime_end);
        if (depth != 0 || (!variable.empty() && variable == runtime.variable)) {
            meaning.runtime = &runtime;
            site = std::max(site, depth);
            break;
        }
    }
    site = past_wrappers(stack, site);
    meaning.kind = meaning.runtime != nullptr ? meaning.runtime->kind : meaning.primitive;
    if (meaning.runtime == nullptr &&
        (meaning.kind == WaitKind::unknown || meaning.kind == WaitKind::condition ||
         meaning.kind == WaitKind::semaphore)) {
        const std::span inner =
            std::span(stack.frames).first(std::min(site + 1, stack.frames.size()));
        // Taking the mutex back is part of every wait on a condition variable.
        const auto locks = [](const Frame& frame) {
            return is_named_like_locking(frame) && !frame.function.starts_with("__") &&
                   !frame.function.starts_with("pthread_");
        };
        if (std::ranges::any_of(inner, locks)) {
            meaning.kind = WaitKind::lock;
            if (site + 1 < stack.frames.size() && locks(stack.frames[site])) {
                site = past_wrappers(stack, site + 1);
            }
        }
    }
    meaning.is_parked =
        meaning.primitive == WaitKind::semaphore && is_inside(stack, "_PyParkingLot_Park");
    meaning.site = site < stack.frames.size() ? std::optional(site) : std::nullopt;
    return meaning;
}

bool only_polls(std::string_view function) {
    constexpr auto patterns = std::to_array<std::string_view>(
        {"*trylock", "*try_lock", "*try_lock_shared", "*TryLock", "*tryrdlock", "*trywrlock",
         "sem_trywait", "__aarch64_swp*", "std::*atomic*::load", "std::*atomic*::exchange",
         "std::*atomic*::test*", "std::*atomic*::operator *"});
    return std::ranges::any_of(patterns, [&](auto pattern) { return matches(pattern, function); });
}

bool is_inside(const samples::Stack& stack, std::string_view pattern) {
    return std::ranges::any_of(
        std::span(stack.frames).first(end_of_reach(stack)),
        [&](const Frame& frame) { return matches(pattern, frame.function); });
}

} // namespace locklab
