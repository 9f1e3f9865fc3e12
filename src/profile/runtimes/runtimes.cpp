#include "profile/runtimes/runtimes.hpp"

#include "base/text/strings.hpp"
#include "result/frames.hpp"

#include <algorithm>
#include <set>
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

bool belongs_to(const Runtime& runtime, const Frame& frame, const sampled::Markers& markers) {
    const auto defined = markers.find(frame.module);
    return (runtime.markers.empty() ||
            (defined != markers.end() &&
             std::ranges::find_first_of(defined->second, runtime.markers) !=
                 defined->second.end())) &&
           std::ranges::any_of(runtime.frames, [&](std::string_view pattern) {
               return matches(pattern, frame.function);
           });
}

std::size_t system_depth_of(const sampled::Stack& stack) {
    return static_cast<std::size_t>(
        std::ranges::find_if(
            stack, [](const Frame& frame) { return owner_of(frame) != FrameOwner::system; }) -
        stack.begin());
}

/// Just past the frames that may be a runtime's. The standard library's do not count.
std::size_t end_of_reach(const sampled::Stack& stack) {
    std::size_t end = system_depth_of(stack);
    for (std::size_t counted = 0; end < stack.size() && counted < reach; ++end) {
        counted += !is_users_frame(stack[end]) ? 0U : 1U;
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

std::size_t past_wrappers(const sampled::Stack& stack, std::size_t at) {
    while (at < stack.size() && !is_users_frame(stack[at])) {
        ++at;
    }
    return at;
}

/// Just past the outermost of its frames among the first `end`. 0 if there is none.
std::size_t depth_of(const Runtime& runtime, const sampled::Stack& stack, std::size_t end,
                     const sampled::Markers& markers) {
    while (end > 0 && !belongs_to(runtime, stack[end - 1], markers)) {
        --end;
    }
    return end;
}

WaitKind primitive_in(const sampled::Stack& stack, std::size_t end) {
    const auto found = std::ranges::find_if(known_primitives(), [&](const Runtime& primitive) {
        return depth_of(primitive, stack, end, {}) != 0;
    });
    return found == known_primitives().end() ? WaitKind::unknown : found->kind;
}

/// glibc's file always has a version in its name. In a static program only functions tell.
bool is_musls(const Frame& frame) {
    return std::ranges::any_of(std::array{"libc.so", "libc.musl*", "ld-musl*"},
                               [&](const char* name) { return matches(name, frame.module); }) ||
           std::ranges::any_of(std::array{"sccp", "__syscall_cp*", "__cp_*"},
                               [&](const char* name) { return matches(name, frame.function); });
}

/// Taking the mutex back is part of every wait on a condition variable, and does not count.
bool is_own_locking(const Frame& frame) {
    return is_named_like_locking(frame) && !frame.function.starts_with("__") &&
           !frame.function.starts_with("pthread_");
}

/// The program's call into a library. If that has no name, a name inside the library says more.
std::size_t past_libraries(const sampled::Stack& stack, std::size_t user) {
    std::optional<std::size_t> entry;
    for (std::size_t at = user; at < stack.size(); ++at) {
        const FrameOwner owner = owner_of(stack[at]);
        if (owner == FrameOwner::program) {
            return is_unnamed(stack[at]) ? entry.value_or(at) : at;
        }
        entry = !entry && owner == FrameOwner::library && !is_unnamed(stack[at]) ? at : entry;
    }
    return user;
}

} // namespace

std::span<const std::string_view> runtime_markers() {
    static const std::vector<std::string_view> all = [] {
        std::set<std::string_view> markers;
        for (const Runtime& runtime : known_runtimes()) {
            markers.insert(runtime.markers.begin(), runtime.markers.end());
        }
        return std::vector(markers.begin(), markers.end());
    }();
    return all;
}

StackMeaning meaning_of(const sampled::Stack& stack, const sampled::Markers& markers,
                        std::string_view variable) {
    StackMeaning meaning;
    std::size_t user = system_depth_of(stack);
    // In a static program the call into the C library may have an ordinary name, such as `free`.
    const bool is_static = !stack.empty() && !is_system_module(stack.front().module);
    const std::size_t system_end = std::min(user + (is_static && user > 0 ? 1 : 0), stack.size());
    meaning.primitive =
        primitive_in(stack, std::max(system_end, std::min<std::size_t>(stack.size(), 1)));
    const std::size_t runtime_end = end_of_reach(stack);
    for (const Runtime& runtime : known_runtimes()) {
        const std::size_t depth =
            depth_of(runtime, stack, runtime.calls_back ? system_end : runtime_end, markers);
        // A future joins its thread inside pthread_once.
        const bool is_its_wait = (runtime.only_in.empty() || is_inside(stack, runtime.only_in)) &&
                                 meaning.primitive != WaitKind::join;
        if ((depth != 0 && is_its_wait) ||
            (!variable.empty() && matches(runtime.variable, variable))) {
            meaning.runtime = &runtime;
            user = std::max(user, depth);
            break;
        }
    }
    user = past_wrappers(stack, user);
    meaning.kind = meaning.runtime != nullptr ? meaning.runtime->kind : meaning.primitive;
    if (meaning.runtime == nullptr &&
        (meaning.kind == WaitKind::unknown || meaning.kind == WaitKind::condition ||
         meaning.kind == WaitKind::semaphore) &&
        std::ranges::any_of(std::span(stack).first(std::min(user + 1, stack.size())),
                            is_own_locking)) {
        meaning.kind = WaitKind::lock;
        if (user + 1 < stack.size() && is_own_locking(stack[user])) {
            user = past_wrappers(stack, user + 1);
        }
    }
    meaning.is_parked =
        meaning.primitive == WaitKind::semaphore && is_inside(stack, "_PyParkingLot_Park");
    meaning.is_sending =
        is_inside(stack, "std::sync::mp*::send") || is_inside(stack, "crossbeam_channel::*::send");
    meaning.is_musl = std::ranges::any_of(std::span(stack).first(system_end), is_musls);
    meaning.is_bare_call = stack.size() > 1 && stack.front().function == "syscall";
    meaning.is_reentered = meaning.runtime != nullptr && meaning.runtime->calls_back &&
                           depth_of(*meaning.runtime, stack, stack.size(), markers) > user;
    if (user < stack.size()) {
        meaning.user = user;
        meaning.site = past_libraries(stack, user);
    }
    return meaning;
}

bool only_polls(std::string_view function) {
    constexpr auto patterns = std::to_array<std::string_view>(
        {"*trylock", "*try_lock", "*try_lock_shared", "*TryLock", "*tryrdlock", "*trywrlock",
         "sem_trywait", "__aarch64_swp*", "__aarch64_cas*", "std::*atomic*::load",
         "std::*atomic*::exchange", "std::*atomic*::test*", "std::*atomic*::operator *"});
    return std::ranges::any_of(patterns, [&](auto pattern) { return matches(pattern, function); });
}

bool waits_by_tail_call(std::string_view function) {
    return matches("absl::*Mutex::*LockWhen*", function) ||
           matches("absl::*Mutex::Await*", function);
}

bool is_inside(const sampled::Stack& stack, std::string_view pattern) {
    return std::ranges::any_of(
        std::span(stack).first(end_of_reach(stack)),
        [&](const Frame& frame) { return matches(pattern, frame.function); });
}

} // namespace locklab
