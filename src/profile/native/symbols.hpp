/// From a module and an offset to names, through libdw.
#pragma once

#include "result/code_place.hpp"

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

struct Dwfl_Module;

namespace locklab {

/// Changes when a file is overwritten in place.
struct FileStamp {
    std::int64_t size = 0;
    std::int64_t modified_seconds = 0;
    std::int64_t modified_ns = 0;

    bool operator==(const FileStamp&) const = default;
};

std::optional<FileStamp> stamp_of(int descriptor);

struct SymbolFile {
    /// How far to look. Debug information may be in the file, where its build id or debug link
    /// points, or on the servers of DEBUGINFOD_URLS.
    enum class Depth { own_table, debug_table, lines };

    std::string path;
    /// If it is open already. It stays the caller's.
    int descriptor = -1;
    /// The folder that `path` starts from, for a process in a container.
    std::string root{};
    /// If given, a file with another build id gives no names.
    std::vector<unsigned char> build_id{};
    Depth depth = Depth::lines;
    /// From when the file was first opened. By default, from when the Symbols are made.
    std::optional<FileStamp> stamp{};
};

struct Symbol {
    std::string name;
    std::uint64_t offset = 0;
};

class Symbols {
public:
    explicit Symbols(const std::string& path);
    explicit Symbols(const SymbolFile& file);

    /// Whether names were withheld, because the file has another build id or has been overwritten.
    /// Its parts are read on first use, so any lookup can make this true. Parts that were read
    /// before the file changed still give names.
    [[nodiscard]] bool is_another_build() const { return is_another_build_; }

    /// The calls that a return address lies in, innermost first. Never empty.
    const std::vector<Frame>& frames_at(std::uint64_t return_address);

    /// The function or variable that covers an address. Variables that share a name are told
    /// apart by their source file, as in "lock@cache.cpp", or failing that by number: "lock#2".
    [[nodiscard]] std::optional<Symbol> symbol_at(std::uint64_t address) const;

    /// Its name. `exact` adds the offset into it, if there is one.
    [[nodiscard]] std::optional<std::string> variable_at(std::uint64_t address, bool exact) const;

private:
    struct Session;

    struct Entry {
        std::uint64_t start;
        std::uint64_t size;
        const char* name;
        /// The source of a local symbol, or else empty.
        const char* file;
        bool is_variable;
    };

    [[nodiscard]] std::vector<Frame> resolve(std::uint64_t address) const;
    [[nodiscard]] const std::vector<Entry>& table() const;
    [[nodiscard]] const std::map<std::uint64_t, std::string>& namesakes() const;
    [[nodiscard]] bool has_lines() const;
    [[nodiscard]] bool is_file_intact() const;

    std::string file_name_;
    bool wants_lines_;
    mutable bool is_another_build_ = false;
    std::shared_ptr<Session> session_;
    Dwfl_Module* module_ = nullptr;
    mutable std::optional<std::vector<Entry>> table_;
    /// The distinct names of variables that share one, by their start.
    mutable std::optional<std::map<std::uint64_t, std::string>> namesakes_;
    mutable std::optional<bool> has_lines_;
    std::map<std::uint64_t, std::vector<Frame>> known_;
};

} // namespace locklab
