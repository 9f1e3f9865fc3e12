#include "profile/sources/reader/names.hpp"

#include "base/text/strings.hpp"
#include "profile/target/mapped_file.hpp"
#include "result/callers.hpp"
#include "result/frames.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace locklab {

void Names::hold_new_files() {
    // Well under the usual limit on descriptors. Later modules go by their paths.
    constexpr std::uint32_t most_files = 256;
    for (std::uint32_t id = 1; id <= std::min(recording_->modules.size(), most_files); ++id) {
        const recording::Module& module = recording_->modules[id];
        if (const int process = module.process_id; process != 0 && !files_.contains(id)) {
            HeldFile& file = files_[id];
            file.descriptor = open_mapped_file(process, module.address);
            file.stamp = stamp_of(file.descriptor.get());
        }
    }
}

std::string Names::path_of(std::uint32_t module) const {
    const auto& path = recording_->modules[module].path;
    return {path.data(), ::strnlen(path.data(), path.size())};
}

std::string Names::file_name_of(std::uint32_t module) const {
    const std::string path = path_of(module);
    return printable(path.substr(path.rfind('/') + 1));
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
    SymbolFile file{.path = path_of(id), .build_id = {build_id.begin(), build_id.end()}};
    if (const auto held = files_.find(id); held != files_.end()) {
        file.descriptor = held->second.descriptor.get();
        file.stamp = held->second.stamp;
    }
    Symbols symbols(file);
    // Only a build id can show that what is now at the path is the same code.
    if (symbols.is_another_build() && !build_id.empty() && file.descriptor >= 0) {
        symbols = Symbols(SymbolFile{.path = file.path, .build_id = file.build_id});
    }
    return modules_.emplace(id, std::move(symbols)).first->second;
}

std::set<std::string> Names::changed_files() const {
    std::set<std::string> paths;
    for (const auto& [id, symbols] : modules_) {
        if (symbols.is_another_build()) {
            paths.insert(printable(path_of(id)));
        }
    }
    return paths;
}

const std::vector<Frame>& Names::frames_at(recording::Place place) {
    const auto [entry, is_new] = frames_.try_emplace(place.bits);
    if (is_new) {
        entry->second = symbols_of(place).frames_at(place.offset());
        for (Frame& frame : entry->second) {
            frame.module = file_name_of(place.module());
        }
    }
    return entry->second;
}

std::optional<Frame> Names::site(recording::Place place) {
    if (place.bits == 0) {
        return std::nullopt;
    }
    const std::vector<Frame>& frames = frames_at(place);
    const auto found = std::ranges::find_if(frames, is_users_frame);
    return found == frames.end() ? std::nullopt : std::optional(*found);
}

std::size_t Names::users_frames_at(recording::Place place) {
    return static_cast<std::size_t>(std::ranges::count_if(frames_at(place), is_users_frame));
}

std::span<const recording::Place> Names::calls_of(std::uint32_t stack_id) const {
    const recording::Stack& stack = recording_->stacks[stack_id];
    return std::span(stack.frames).first(std::min(stack.depth, stack.frames.size()));
}

CodePlace Names::place(std::uint32_t stack) {
    return place(calls_of(stack));
}

CodePlace Names::place(std::span<const recording::Place> calls) {
    CodePlace named{.site = "(stack dropped)", .function = "(stack dropped)"};
    for (const recording::Place& call : calls) {
        std::ranges::copy(frames_at(call), std::back_inserter(named.stack));
    }
    if (!named.stack.empty()) {
        const auto found = std::ranges::find_if(named.stack, is_users_frame);
        const Frame& site = found == named.stack.end() ? named.stack.front() : *found;
        named.site = site.in_words();
        named.function = site.function;
    }
    return named;
}

void Names::update_origins() {
    const std::size_t count = recording_->origins.size() + 1;
    if (origins_.size() == count) {
        return;
    }
    origins_.assign(count, {});
    std::map<std::uint32_t, CodePlace> places;
    std::vector<CodePlace*> unnamed;
    std::map<std::string, std::set<std::string>> modules_of_name;
    for (std::uint32_t id = 1; id < count; ++id) {
        const recording::Place global = recording_->origins[id].global;
        if (const auto symbol =
                global.bits == 0 ? std::nullopt : symbols_of(global).symbol_at(global.offset())) {
            origins_[id] = {.name = symbol->name, .offset = symbol->offset};
            modules_of_name[symbol->name].insert(file_name_of(global.module()));
        } else {
            places[id] = place(recording_->origins[id].stack);
            unnamed.push_back(&places[id]);
        }
    }
    add_callers(unnamed);
    for (std::uint32_t id = 1; id < count; ++id) {
        const recording::Origin& origin = recording_->origins[id];
        std::string& name = origins_[id].name;
        if (places.contains(id)) {
            name = (origin.seen_made ? "made in " : "first used in ") + places[id].site;
        } else if (modules_of_name[name].size() > 1) {
            std::string module = file_name_of(origin.global.module());
            std::ranges::replace(module, ' ', '_');
            name += "@" + module;
        }
    }
}

std::string Names::origin(std::uint32_t id, bool exact) {
    if (id >= origins_.size()) {
        update_origins();
    }
    const auto& [name, offset] = origins_[id < origins_.size() ? id : 0];
    return exact && offset != 0 ? name + "+" + std::to_string(offset) : name;
}

} // namespace locklab
