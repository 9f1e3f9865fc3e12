#include "profile/native/modules.hpp"

#include "base/text/strings.hpp"
#include "profile/target/proc_files.hpp"
#include "result/frames.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include <sys/stat.h>

namespace locklab {
Module::Module(std::string path, Descriptor file, Descriptor root)
    : path_(std::move(path)), name_(printable(path_.substr(path_.rfind('/') + 1))),
      binary_(std::move(file)), root_(std::move(root)), is_system_(is_system_module(name_)) {}

Module::Module(unsigned inner_process_id, Descriptor root)
    : path_(fmt::format("tmp/perf-{}.map", inner_process_id)), binary_(Descriptor()),
      root_(std::move(root)) {}

Symbols& Module::symbols(bool is_thorough) {
    std::optional<Symbols>& symbols = is_thorough ? thorough_ : quick_;
    if (!symbols) {
        // Lines inside the C library tell a reader nothing, and its debug file is slow to unpack.
        const auto depth =
            !is_thorough ? SymbolFile::Depth::own_table
                         : (is_system_ ? SymbolFile::Depth::debug_table : SymbolFile::Depth::lines);
        symbols.emplace(
            SymbolFile{.path = path_,
                       .descriptor = binary_.file().get(),
                       .root = root_ ? fmt::format("/proc/self/fd/{}", root_.get()) : "",
                       .depth = depth,
                       .stamp = stamp_});
    }
    return *symbols;
}

std::vector<Frame> Module::frames_at(std::uint64_t return_address, bool is_thorough) {
    if (is_generated()) {
        return {{.function = is_thorough ? generated_name(return_address - 1) : ""}};
    }
    return symbols(is_thorough).frames_at(return_address);
}

std::string Module::generated_name(std::uint64_t address) {
    if (!generated_) {
        generated_.emplace();
        const Descriptor file = proc::open_in(root_, path_);
        struct stat status{};
        const bool is_file = file && ::fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode);
        std::istringstream lines(is_file ? proc::read_whole(file).value_or("") : "");
        std::uint64_t start = 0;
        std::uint64_t size = 0;
        for (std::string name; lines >> std::hex >> start >> size && std::getline(lines, name);) {
            (*generated_)[start] = {start + size, printable(trim(name))};
        }
    }
    const auto after = generated_->upper_bound(address);
    const bool is_named = after != generated_->begin() && address < std::prev(after)->second.first;
    return is_named ? std::prev(after)->second.second : std::string(generated_code);
}

std::vector<Frame> frames_of(std::span<const ModuleAddress> calls, bool is_thorough) {
    std::vector<Frame> frames;
    for (std::size_t at = 0; at < calls.size(); ++at) {
        Module& module = *calls[at].module;
        // Of the recorder's frames only the outermost is kept: the call that the program made.
        if (module.is_recorder() && at + 1 < calls.size() && calls[at + 1].module == &module) {
            continue;
        }
        for (Frame& frame : module.frames_at(calls[at].address, is_thorough)) {
            frame.module = module.name();
            frames.push_back(std::move(frame));
        }
    }
    return frames;
}

} // namespace locklab
