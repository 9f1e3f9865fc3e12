/// The files of code that the watched processes have mapped, and the names in them.
#pragma once

#include "profile/evidence/samples.hpp"
#include "profile/native/binary.hpp"
#include "profile/native/symbols.hpp"

#include <compare>
#include <deque>
#include <map>

namespace locklab {

/// Kept open, so that names can be found after the process has gone.
class Module {
public:
    /// `root` is the root folder as the process sees it.
    Module(std::string path, Descriptor file, Descriptor root);

    /// Code that a process made as it ran. Its addresses are the process's own, and its names are
    /// in a map for perf, if it wrote one.
    Module(unsigned inner_process_id, Descriptor root);

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] Binary& binary() { return binary_; }
    /// The C and C++ libraries, the loader, OpenMP's runtime and locklab's own recorder.
    [[nodiscard]] bool is_system() const { return is_system_; }
    [[nodiscard]] bool is_generated() const { return name_.empty(); }
    [[nodiscard]] bool is_recorder() const { return name_.starts_with("liblocklab_preload"); }

    /// `is_thorough` adds debug files, lines and inlined calls, which can take seconds.
    std::vector<Frame> frames_at(std::uint64_t return_address, bool is_thorough);
    Symbols& symbols(bool is_thorough);

private:
    std::string generated_name(std::uint64_t address);

    std::string path_;
    std::string name_;
    Binary binary_;
    Descriptor root_;
    bool is_system_ = false;
    std::optional<Symbols> quick_;
    std::optional<Symbols> thorough_;
    /// Start, end and name.
    std::optional<std::map<std::uint64_t, std::pair<std::uint64_t, std::string>>> generated_;
};

/// An address that means the same in every process. No module stands for none.
struct ModuleAddress {
    Module* module = nullptr;
    std::uint64_t address = 0;

    auto operator<=>(const ModuleAddress&) const = default;
};

/// By device and inode, or for generated code by 0 and the process.
using Modules = std::map<std::pair<std::uint64_t, std::uint64_t>, Module>;

/// Distinct stacks, up to a limit.
class StackTable {
public:
    /// 0 if there is no room.
    samples::StackId intern(const std::vector<ModuleAddress>& stack);

    [[nodiscard]] const std::vector<ModuleAddress>& addresses(samples::StackId id) const {
        return *stacks_.at(id);
    }
    [[nodiscard]] samples::Stack named(samples::StackId id, bool is_thorough) const;
    [[nodiscard]] std::size_t size() const { return stacks_.size(); }
    [[nodiscard]] bool is_full() const { return stacks_.size() >= most_stacks; }

private:
    static constexpr std::size_t most_stacks = 8192;

    std::map<std::vector<ModuleAddress>, samples::StackId> ids_{{{}, 0}};
    std::vector<const std::vector<ModuleAddress>*> stacks_{&ids_.begin()->first};
};

} // namespace locklab
