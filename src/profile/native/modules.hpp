/// The files of code that the watched processes have mapped, and the names in them.
#pragma once

#include "profile/native/binary.hpp"
#include "profile/native/symbols.hpp"

#include <compare>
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

    /// Whether its file has changed since it was opened.
    [[nodiscard]] bool was_overwritten() const { return stamp_of(binary_.file().get()) != stamp_; }

    /// `is_thorough` adds debug files, lines and inlined calls, which can take seconds.
    std::vector<Frame> frames_at(std::uint64_t return_address, bool is_thorough);
    Symbols& symbols(bool is_thorough);

private:
    std::string generated_name(std::uint64_t address);

    std::string path_;
    std::string name_;
    Binary binary_;
    std::optional<FileStamp> stamp_ = stamp_of(binary_.file().get());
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

/// A file that is overwritten keeps its inode, and is another module.
struct ModuleKey {
    /// For generated code, 0 and the process.
    std::uint64_t device = 0;
    std::uint64_t inode = 0;
    std::uint64_t modified_ns = 0;

    auto operator<=>(const ModuleKey&) const = default;
};

struct Modules {
    std::map<ModuleKey, Module> known;
    /// Each takes two descriptors.
    std::size_t room = 0;
    bool is_full = false;
};

/// Innermost first. Thorough names are for one thread to ask for, and quick ones for one other.
std::vector<Frame> frames_of(std::span<const ModuleAddress> calls, bool is_thorough);

} // namespace locklab
