#include "profile/symbols/symbols.hpp"

#include "base/text/strings.hpp"

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include <cxxabi.h>

namespace locklab {
namespace {

template <class T>
using Malloced = std::unique_ptr<T, void (*)(void*)>;

void erase_all(std::string& text, std::string_view part) {
    for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos;) {
        text.erase(at, part.size());
    }
}

/// Clang writes no table of address ranges by default, so then every unit is asked.
Dwarf_Die* find_unit(Dwfl_Module* module, Dwarf_Addr address, Dwarf_Addr& bias) {
    Dwarf_Die* unit = dwfl_module_addrdie(module, address, &bias);
    if (unit != nullptr && dwarf_haspc(unit, address - bias) > 0) {
        return unit;
    }
    for (unit = nullptr; (unit = dwfl_module_nextcu(module, unit, &bias)) != nullptr;) {
        if (dwarf_haspc(unit, address - bias) > 0) {
            return unit;
        }
    }
    return nullptr;
}

/// Appends the functions under `parent` that contain `address`, outermost first. A lambda's code
/// is not inside the function that its description is in, so every child has to be searched.
bool find_scopes(Dwarf_Die* parent, Dwarf_Addr address, std::vector<Dwarf_Die>& scopes) {
    Dwarf_Die child;
    for (int status = dwarf_child(parent, &child); status == 0;
         status = dwarf_siblingof(&child, &child)) {
        const int tag = dwarf_tag(&child);
        const bool is_function = tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine;
        if (is_function && dwarf_haspc(&child, address) > 0) {
            scopes.push_back(child);
            find_scopes(&child, address, scopes);
            return true;
        }
        if (tag != DW_TAG_inlined_subroutine && find_scopes(&child, address, scopes)) {
            return true;
        }
    }
    return false;
}

const char* text_attribute(Dwarf_Die* die, unsigned name) {
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

Dwarf_Word number_attribute(Dwarf_Die* die, unsigned name) {
    Dwarf_Attribute attribute;
    Dwarf_Word value = 0;
    dwarf_formudata(dwarf_attr(die, name, &attribute), &value);
    return value;
}

void set_position(Frame& frame, const char* file, std::uint64_t line) {
    frame.file = file == nullptr ? "" : printable(file);
    frame.line = line == 0 ? std::nullopt : std::optional(static_cast<unsigned>(line));
}

} // namespace

Symbols::Symbols(const std::string& path)
    : file_name_(path.empty() ? "unknown"
                              : printable(std::filesystem::path(path).filename().string())),
      session_(nullptr, dwfl_end) {
    static const Dwfl_Callbacks callbacks{.find_elf = dwfl_build_id_find_elf,
                                          .find_debuginfo = dwfl_standard_find_debuginfo,
                                          .section_address = dwfl_offline_section_address,
                                          .debuginfo_path = nullptr};
    // A profile must not wait for the network.
    ::unsetenv("DEBUGINFOD_URLS");
    session_.reset(dwfl_begin(&callbacks));
    std::error_code absent;
    if (session_ && std::filesystem::is_regular_file(path, absent)) {
        module_ = dwfl_report_elf(session_.get(), file_name_.c_str(), path.c_str(), -1, 0, true);
        dwfl_report_end(session_.get(), nullptr, nullptr);
    }
}

const std::vector<Frame>& Symbols::frames_at(std::uint64_t return_address) {
    const auto [entry, is_new] = known_.try_emplace(return_address);
    if (is_new) {
        entry->second = resolve(return_address - 1); // Inside the call, which may end its function.
    }
    return entry->second;
}

std::vector<Frame> Symbols::resolve(std::uint64_t address) const {
    const std::string outermost =
        variable_at(address, false).value_or(fmt::format("{}+{:#x}", file_name_, address));
    Dwarf_Addr bias = 0;
    Dwarf_Die* unit = module_ == nullptr ? nullptr : find_unit(module_, address, bias);
    std::vector<Frame> frames{{.function = outermost}};
    if (unit == nullptr) {
        return frames;
    }
    if (Dwarf_Line* row = dwarf_getsrc_die(unit, address - bias)) {
        int line = 0;
        dwarf_lineno(row, &line);
        set_position(frames.back(), dwarf_linesrc(row, nullptr, nullptr),
                     static_cast<unsigned>(line));
    }
    std::vector<Dwarf_Die> scopes;
    find_scopes(unit, address - bias, scopes);
    Dwarf_Files* files = nullptr;
    dwarf_getsrcfiles(unit, &files, nullptr);
    for (; scopes.size() > 1; scopes.pop_back()) {
        Dwarf_Die* inlined = &scopes.back();
        const char* linkage_name = text_attribute(inlined, DW_AT_linkage_name);
        const char* name =
            linkage_name != nullptr ? linkage_name : text_attribute(inlined, DW_AT_name);
        frames.back().function = name == nullptr ? "(inlined)" : readable_name(name);
        frames.push_back({.function = outermost});
        set_position(frames.back(),
                     files == nullptr
                         ? nullptr
                         : dwarf_filesrc(files, number_attribute(inlined, DW_AT_call_file), nullptr,
                                         nullptr),
                     number_attribute(inlined, DW_AT_call_line));
    }
    return frames;
}

std::optional<std::string> Symbols::variable_at(std::uint64_t address, bool exact) const {
    GElf_Off offset = 0;
    GElf_Sym symbol{};
    const char* name = module_ == nullptr ? nullptr
                                          : dwfl_module_addrinfo(module_, address, &offset, &symbol,
                                                                 nullptr, nullptr, nullptr);
    if (name == nullptr || offset >= symbol.st_size) {
        return std::nullopt;
    }
    return readable_name(name) + (exact && offset != 0 ? fmt::format("+{}", offset) : "");
}

std::string readable_name(const char* symbol) {
    std::string name(symbol);
    name.erase(std::min(name.find('@'), name.size()));
    const Malloced<char> demangled(
        name.starts_with("_Z") ? abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr)
                               : nullptr,
        std::free);
    name = demangled ? demangled.get() : name;
    erase_all(name, "(anonymous namespace)::");
    std::string kept;
    int depth = 0;
    for (std::size_t at = 0; at < name.size(); ++at) {
        if (depth == 0 && kept.ends_with("operator")) {
            const std::size_t end =
                name.compare(at, 2, "()") == 0 ? at + 2 : std::min(name.find('(', at), name.size());
            kept += name.substr(at, end - at);
            at = end;
        }
        const char letter = at < name.size() ? name[at] : ' ';
        depth += letter == '<' || letter == '(' || letter == '[' ? 1 : 0;
        kept += depth == 0 ? std::string(1, letter) : "";
        depth -= depth > 0 && (letter == '>' || letter == ')' || letter == ']') ? 1 : 0;
    }
    erase_all(kept, " const");
    kept = trim(kept);
    // A template function's name starts with its return type.
    const std::size_t space = kept.rfind(' ', kept.find("operator"));
    return printable(space == std::string::npos ? kept : kept.substr(space + 1));
}

bool is_wrapper(const Frame& frame) {
    const std::string name = lower_case(frame.function);
    const auto has = [](std::string_view text, std::initializer_list<std::string_view> parts) {
        return std::ranges::any_of(parts, [text](std::string_view part) {
            return text.find(part) != std::string_view::npos;
        });
    };
    if (name.starts_with("std::") || name.starts_with("__gthread") ||
        name.starts_with("__gnu_cxx::") || name.starts_with("boost::") ||
        has(frame.file, {"/include/c++/", "/c++/1", "/include/boost/"})) {
        return true;
    }
    const std::size_t split = name.rfind("::");
    if (split == std::string::npos) {
        return false;
    }
    const std::size_t outer = name.rfind("::", split - 1);
    const std::size_t begin = outer == std::string::npos ? 0 : outer + 2;
    const std::string owner = name.substr(begin, split - begin);
    return owner.ends_with("mutex") || owner.ends_with("lockguard") ||
           owner.ends_with("lock_guard") || owner.ends_with("condvar") ||
           (owner.ends_with("lock") && !owner.ends_with("block") && !owner.ends_with("clock"));
}

} // namespace locklab
