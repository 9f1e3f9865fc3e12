#include "profile/sources/reader/names.hpp"

#include "base/text/strings.hpp"
#include "profile/native/callers.hpp"
#include "profile/sources/reader/module_files.hpp"
#include "result/frames.hpp"

#include <algorithm>
#include <cstring>

namespace locklab {
namespace {

std::string first_of_users(const std::vector<Frame>& frames) {
    const auto found = std::ranges::find_if(frames, is_users_frame);
    return found == frames.end() ? "" : found->in_words();
}

} // namespace

void Names::hold_new_files() {
    // Well under the usual limit on descriptors. Later modules go by their paths.
    constexpr std::uint32_t most_files = 256;
    for (std::uint32_t id = 1; id <= std::min(recording_->modules.size(), most_files); ++id) {
        const recording::Module& module = recording_->modules[id];
        if (const int process = module.process_id; process != 0 && !files_.contains(id)) {
            files_.emplace(id, open_mapped_file(process, module.address));
        }
    }
}

std::string Names::path_of(std::uint32_t module) const {
    const auto& path = recording_->modules[module].path;
    return {path.data(), ::strnlen(path.data(), path.size())};
}

Symbols& Names::symbols_of(recording::Place place) {
    const std::uint32_t id = place.module();
    if (const auto known = modules_.find(id); known != modules_.end()) {
        return known->second;
    }
    const recording::Module& module = recording_->modules[id];
    const auto build_id =
        std::span(module.build_id)
            .first(std::min<std::size_t>(module.build_id_size, module.build_id.size()));
    SymbolFile file{.path = path_of(id),
                    .descriptor = files_.contains(id) ? files_.at(id).get() : -1,
                    .build_id = {build_id.begin(), build_id.end()}};
    Symbols symbols(file);
    if (symbols.is_another_build() && std::exchange(file.descriptor, -1) >= 0) {
        symbols = Symbols(file);
    }
    if (symbols.is_another_build()) {
        changed_files_.insert(printable(file.path));
    }
    return modules_.emplace(id, std::move(symbols)).first->second;
}

std::string Names::site(recording::Place place) {
    return place.bits == 0 ? "" : first_of_users(symbols_of(place).frames_at(place.offset()));
}

std::size_t Names::users_frames_at(recording::Place place) {
    return static_cast<std::size_t>(
        std::ranges::count_if(symbols_of(place).frames_at(place.offset()), is_users_frame));
}

CodePlace Names::place(std::uint32_t stack_id) {
    const recording::Stack& stack = recording_->stacks[stack_id];
    CodePlace named;
    for (const recording::Place& address :
         std::span(stack.frames).first(std::min(stack.depth, stack.frames.size()))) {
        const std::string path = path_of(address.module());
        for (const Frame& frame : symbols_of(address).frames_at(address.offset())) {
            named.stack.push_back(frame);
            named.stack.back().module = printable(path.substr(path.rfind('/') + 1));
        }
    }
    named.site = first_of_users(named.stack);
    if (named.site.empty()) {
        named.site = named.stack.empty() ? "(stack dropped)" : named.stack.front().in_words();
    }
    return named;
}

std::optional<std::string> Names::global_name(std::uint32_t id, bool exact) {
    const recording::Place global = recording_->origins[id].global;
    return global.bits == 0 ? std::nullopt : symbols_of(global).variable_at(global.offset(), exact);
}

void Names::place_origins() {
    origin_places_.assign(recording_->origins.size() + 1, {});
    std::vector<CodePlace*> unnamed;
    for (std::uint32_t id = 1; id < origin_places_.size(); ++id) {
        if (!global_name(id, false)) {
            origin_places_[id] = place(recording_->origins[id].stack);
            unnamed.push_back(&origin_places_[id]);
        }
    }
    add_callers(unnamed);
}

std::string Names::origin(std::uint32_t id, bool exact) {
    if (auto name = global_name(id, exact)) {
        return *name;
    }
    if (id >= origin_places_.size()) {
        place_origins();
    }
    return (recording_->origins[id].seen_made ? "made in " : "first used in ") +
           origin_places_[id < origin_places_.size() ? id : 0].site;
}

} // namespace locklab
