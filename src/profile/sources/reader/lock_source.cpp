#include "profile/sources/reader/lock_source.hpp"

#include "base/text/parse.hpp"
#include "profile/sources/reader/names.hpp"
#include "profile/sources/reader/reader.hpp"
#include "result/callers.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <span>

namespace locklab {
namespace {

using namespace recording;

ModuleOffset locate(const Recording& recording, Place place) {
    const auto& path = recording.modules[place.module()].path;
    return {.path = std::string(path.data(), ::strnlen(path.data(), path.size())),
            .offset = place.offset()};
}

/// A name shows one of the user's frames, and one more for each caller in it.
std::vector<ModuleOffset> calls_in_name(const std::string& name, const Recording& recording,
                                        const Stack& stack, Names& names) {
    std::size_t shown = 1;
    for (std::size_t at = 0; (at = name.find(called_from, at)) != std::string::npos; ++at) {
        ++shown;
    }
    std::size_t passed = 0;
    std::vector<ModuleOffset> calls;
    for (const Place frame :
         std::span(stack.frames).first(std::min(stack.depth, stack.frames.size()))) {
        if (frame.module() == 0) {
            break;
        }
        calls.push_back(locate(recording, frame));
        passed += names.users_frames_at(frame);
        if (passed >= shown) {
            break;
        }
    }
    return calls;
}

/// An exact name is the name, and then "+OFFSET" if the lock is not at its variable's start.
std::uint64_t offset_in_variable(const LockSource& source) {
    return to_integer(
               source.exact_name.substr(std::min(source.name.size() + 1, source.exact_name.size())))
        .value_or(0);
}

} // namespace

std::vector<LockSource> RecordingReader::lock_sources() {
    std::vector<LockSource> sources;
    std::map<std::pair<std::string, std::uint64_t>, std::uint64_t> last_in_variable;
    for (std::uint32_t id = 1; id <= recording_->origins.size(); ++id) {
        const Origin& origin = recording_->origins[id];
        LockSource& source =
            sources.emplace_back(LockSource{.name = names_->origin(id),
                                            .exact_name = names_->origin(id, true),
                                            .is_mutex = origin.type == Type::mutex,
                                            .is_rwlock = origin.type == Type::rwlock,
                                            .seen_made = origin.seen_made});
        if (origin.global.bits == 0) {
            source.calls =
                calls_in_name(source.name, *recording_, recording_->stacks[origin.stack], *names_);
            continue;
        }
        const ModuleOffset& place = source.global.emplace(locate(*recording_, origin.global));
        source.variable_start = place.offset - offset_in_variable(source);
        std::uint64_t& last = last_in_variable[{place.path, source.variable_start}];
        last = std::max(last, place.offset);
    }
    for (LockSource& source : sources) {
        if (source.global) {
            source.variable_last = last_in_variable[{source.global->path, source.variable_start}];
        }
    }
    return sources;
}

} // namespace locklab
