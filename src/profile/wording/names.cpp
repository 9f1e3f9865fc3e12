#include "profile/wording/names.hpp"

#include "base/text/strings.hpp"
#include "result/frames.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

using namespace sampled;

bool is_telling(const Frame& frame) {
    return is_users_frame(frame) && !is_unnamed(frame) && frame.function != "operator()";
}

std::size_t position_of_site(const CodePlace& place) {
    return static_cast<std::size_t>(
        std::ranges::find(place.stack, place.function, &Frame::function) - place.stack.begin());
}

std::string kernel_lock_in_words(const WaitSubject& subject) {
    constexpr auto names = std::to_array<std::string_view>(
        {"", "the kernel's address-space lock (mmap_lock)",
         "the kernel's lock on a shared file offset", "the kernel's lock on a file or folder",
         "a lock in the kernel's "});
    return std::string(names.at(static_cast<std::size_t>(subject.kernel_lock))) + subject.name;
}

std::string futex_in_words(const Scene& scene, const WaitQueue& queue, SleepId id) {
    const Resource& resource = scene.resource(scene.sleep(id).resource);
    const StackMeaning& meaning = scene.meaning_of_sleep(id);
    if (meaning.runtime != nullptr && !meaning.runtime->name.empty() &&
        meaning.kind != WaitKind::semaphore) {
        return std::string(meaning.runtime->name);
    }
    if (meaning.is_sending) {
        return "room in a channel";
    }
    if (queue.nature == Nature::join) {
        return "a thread's end";
    }
    constexpr auto kinds = std::to_array<std::string_view>(
        {"a futex", "a mutex", "an rwlock", "a condition", "a semaphore"});
    std::string_view kind =
        kinds.at(std::min(static_cast<std::size_t>(resource.kind), kinds.size() - 1));
    if (resource.kind == ResourceKind::word) {
        kind = meaning.kind == WaitKind::future              ? "a future"
               : meaning.kind == WaitKind::condition         ? "a condition"
               : queue.activity == ThreadActivity::lock_wait ? "a lock"
                                                             : kind;
    }
    return resource.symbol.empty() ? std::string(kind)
                                   : fmt::format("{} ({})", kind, resource.symbol);
}

} // namespace

std::string in_words(const WaitSubject& subject, std::string_view noun, bool is_plural) {
    const std::string_view ending = is_plural ? "s" : "";
    const std::string function = subject.function.empty() ? "(stack not seen)" : subject.function;
    switch (subject.kind) {
    case WaitSubject::Kind::runtime:
        return std::string(subject.runtime->name);
    case WaitSubject::Kind::kernel_lock:
        return kernel_lock_in_words(subject);
    case WaitSubject::Kind::file:
        return subject.name.empty() ? "a file's lock" : "the lock on " + subject.name;
    case WaitSubject::Kind::recorded:
        return fmt::format("the lock{} {}", ending, subject.name);
    default:
        if (!subject.name.empty()) {
            return subject.name;
        }
        return subject.runtime != nullptr
                   ? fmt::format("{} in {}", subject.runtime->name, function)
                   : fmt::format("the {}{} used in {}", noun, ending, function);
    }
}

std::string_view noun_for(const Scene& scene, const WaitQueue& queue) {
    const ResourceKind kind = scene.resource(scene.sleep(queue.main_sleep).resource).kind;
    if (queue.activity == ThreadActivity::lock_wait || queue.nature == Nature::nap) {
        return queue.nature == Nature::nap ? "resource" : "lock";
    }
    if (kind == ResourceKind::pipe || kind == ResourceKind::socket) {
        return kind == ResourceKind::pipe ? "pipe" : "socket";
    }
    const WaitKind wait = scene.meaning_of_sleep(queue.main_sleep).kind;
    if (wait == WaitKind::semaphore || wait == WaitKind::future) {
        return wait == WaitKind::semaphore ? "semaphore" : "future";
    }
    return wait == WaitKind::condition ? "condition" : "futex";
}

std::string subject_of(const Scene& scene, const WaitQueue& queue) {
    return in_words(queue.subject, noun_for(scene, queue));
}

std::string awaited_in(const Scene& scene, const WaitQueue& queue, SleepId id) {
    const Sleep& sleep = scene.sleep(id);
    const Resource& resource = scene.resource(sleep.resource);
    if (queue.nature == Nature::kernel_lock ||
        (queue.nature == Nature::lock && sleep.call != Call::futex)) {
        return subject_of(scene, queue) + (sleep.call == Call::timer ? ", between tries" : "");
    }
    const std::string_view channel = resource.kind == ResourceKind::pipe ? "pipe" : "socket";
    switch (sleep.call) {
    case Call::futex:
        return futex_in_words(scene, queue, id);
    case Call::read:
        if (resource.role == SocketRole::listening) {
            return "a new connection";
        }
        return !resource.is_channel()
                   ? (sleep.is_uninterruptible ? "a disk" : "input")
                   : fmt::format("{} a {}",
                                 queue.nature == Nature::channel && scene.awaits_reply(id)
                                     ? "a reply on"
                                     : "input from",
                                 channel);
    case Call::write:
        return resource.is_channel() ? fmt::format("room in a {}", channel) : "a write to finish";
    case Call::timer:
        return "a timer";
    case Call::poll:
        return "input on any of its descriptors";
    case Call::accept:
        return "a new connection";
    case Call::connect:
        return "a connection to be made";
    case Call::child:
    case Call::clone:
        return "a child process";
    case Call::signal:
        return "a signal";
    case Call::ipc:
        return "a System V semaphore or queue";
    case Call::stopped:
        return "the end of a stop";
    case Call::unseen:
        return "something that could not be seen";
    default:
        return queue.nature == Nature::io ? "a disk" : "the kernel";
    }
}

std::string main_functions(const std::vector<CallSite>& sites) {
    // A second is named if it has this part of the first's weight.
    constexpr double runner_up = 0.2;
    std::map<std::string, double> weights;
    std::map<std::string, std::string> callers;
    for (const CallSite& site : sites) {
        // An offset alone says nothing, and a stripped program may still export its callers.
        if (is_unnamed({.function = site.place.function})) {
            callers.try_emplace(site.place.function,
                                callers_of(site.place.stack, position_of_site(site.place), 1));
        }
        // The recorder's remainders have no stack, and are no place.
        if (!site.place.function.empty() &&
            (!site.place.stack.empty() || !site.place.function.starts_with('('))) {
            weights[site.place.function] += site.time_ns + static_cast<double>(site.count);
        }
    }
    std::vector<std::string> names;
    for (const auto& [name, weight] : weights) {
        names.push_back(name);
    }
    std::ranges::stable_sort(names, std::greater(),
                             [&](const std::string& name) { return weights[name]; });
    const bool has_two = names.size() > 1 && weights[names[1]] >= runner_up * weights[names[0]];
    names.resize(std::min<std::size_t>(names.size(), has_two ? 2 : 1));
    for (std::string& name : names) {
        name += callers[name];
    }
    return join_prose(names);
}

std::string callers_of(std::span<const Frame> stack, std::size_t frame, std::size_t most) {
    std::vector<std::string> callers;
    for (const Frame& caller : stack.subspan(std::min(frame + 1, stack.size()))) {
        if (callers.size() < most && is_telling(caller)) {
            callers.push_back(caller.function);
        }
    }
    return callers.empty() ? "" : " (from " + join(callers, ", from ") + ")";
}

std::string busy_with(const std::vector<CallSite>& sites, bool looks_inside_sites) {
    std::map<std::string, double> through;
    double all = 0;
    for (const CallSite& site : sites) {
        std::set<std::string> functions;
        for (const Frame& frame : site.place.stack) {
            functions.insert(frame.function);
        }
        for (const std::string& function : functions) {
            through[function] += site.time_ns;
        }
        all += site.time_ns;
    }
    // The heaviest sites come first, and the deepest of their frames wins.
    std::pair<double, std::string> best{all + 1, ""};
    for (const CallSite& site : sites) {
        const Stack& stack = site.place.stack;
        for (std::size_t at = looks_inside_sites ? 0 : position_of_site(site.place);
             at < stack.size(); ++at) {
            const double weight = through[stack[at].function];
            if (is_telling(stack[at]) && 2 * weight >= all && all > 0 && weight < best.first) {
                best = {weight, stack[at].function + callers_of(stack, at, 1)};
            }
        }
    }
    return best.second.empty() ? main_functions(sites) : best.second;
}

std::string process_in_words(const Scene& scene, unsigned process) {
    const std::string& name = scene.process(process).name;
    return name.empty() ? fmt::format("process {}", process)
                        : fmt::format("{} (process {})", name, process);
}

std::string far_end_of(const Scene& scene, SleepId id, unsigned own) {
    const Resource& resource = scene.resource(scene.sleep(id).resource);
    std::vector<std::string> names;
    for (const unsigned process :
         scene.sleep(id).call == Call::write ? resource.readers : resource.writers) {
        if (process != own && names.size() < 2) {
            names.push_back(process_in_words(scene, process));
        }
    }
    return join_prose(names);
}

} // namespace locklab
