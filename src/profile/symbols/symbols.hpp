/// From a module and an offset to names, through libdw.
#pragma once

#include "result/profile.hpp"

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

struct Dwfl;
struct Dwfl_Module;

namespace locklab {

class Symbols {
public:
    /// Debug information may be in the file, or where its build id or debug link points.
    explicit Symbols(const std::string& path);

    /// The calls that a return address lies in, innermost first. Never empty.
    const std::vector<Frame>& frames_at(std::uint64_t return_address);

    /// The variable that covers an address. `exact` adds the offset into it, if there is one.
    [[nodiscard]] std::optional<std::string> variable_at(std::uint64_t address, bool exact) const;

private:
    [[nodiscard]] std::vector<Frame> resolve(std::uint64_t address) const;

    std::string file_name_;
    std::unique_ptr<Dwfl, void (*)(Dwfl*)> session_;
    Dwfl_Module* module_ = nullptr;
    std::map<std::uint64_t, std::vector<Frame>> known_;
};

/// A C++ symbol as "ns::Class::method": demangled, without parameters or template arguments.
std::string readable_name(const char* symbol);

/// Whether a frame only passes a lock call on: the standard library's, or a program's own
/// Mutex::Lock or LockGuard.
bool is_wrapper(const Frame& frame);

} // namespace locklab
