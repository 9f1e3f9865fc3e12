#include "profile/native/symbols.hpp"

#include "base/text/strings.hpp"
#include "profile/native/demangling.hpp"

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <span>

#include <fcntl.h>
#include <unistd.h>

namespace locklab {
namespace {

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

int find_nothing(Dwfl_Module* /*module*/, void** /*data*/, const char* /*name*/,
                 Dwarf_Addr /*base*/, const char* /*file*/, const char* /*link*/,
                 GElf_Word /*checksum*/, char** /*found*/) {
    return -1;
}

/// Of several names for one address, the public one has the fewest underscores in front.
std::pair<std::size_t, std::size_t> obscurity(std::string_view name) {
    return {name.starts_with("_Z") ? 0 : name.find_first_not_of('_'),
            std::min(name.find('@'), name.size())};
}

} // namespace

/// libdw keeps pointers to its settings.
struct Symbols::Session {
    std::string folders;
    char* folders_text = nullptr;
    Dwfl_Callbacks callbacks{};
    std::unique_ptr<Dwfl, void (*)(Dwfl*)> dwfl{nullptr, dwfl_end};
};

Symbols::Symbols(const std::string& path) : Symbols(SymbolFile{.path = path}) {}

Symbols::Symbols(const SymbolFile& file)
    : file_name_(file.path.empty()
                     ? "unknown"
                     : printable(std::filesystem::path(file.path).filename().string())),
      wants_lines_(file.depth == SymbolFile::Depth::lines), session_(std::make_shared<Session>()) {
    session_->folders = ":.debug:/usr/lib/debug:" + file.root + "/usr/lib/debug";
    session_->folders_text = session_->folders.data();
    session_->callbacks = {.find_elf = dwfl_build_id_find_elf,
                           .find_debuginfo = file.depth == SymbolFile::Depth::own_table
                                                 ? find_nothing
                                                 : dwfl_standard_find_debuginfo,
                           .section_address = dwfl_offline_section_address,
                           .debuginfo_path = &session_->folders_text};
    session_->dwfl.reset(dwfl_begin(&session_->callbacks));
    std::error_code absent;
    const bool is_under_root = std::filesystem::is_regular_file(file.root + file.path, absent);
    if (!session_->dwfl || (file.descriptor < 0 && !is_under_root)) {
        return;
    }
    // A debug link is followed from the file's own folder.
    const std::string path = is_under_root ? file.root + file.path : file.path;
    const int descriptor = file.descriptor < 0 ? -1 : ::fcntl(file.descriptor, F_DUPFD_CLOEXEC, 0);
    module_ = dwfl_report_elf(session_->dwfl.get(), file_name_.c_str(), path.c_str(), descriptor, 0,
                              true);
    dwfl_report_end(session_->dwfl.get(), nullptr, nullptr);
    if (module_ == nullptr) {
        ::close(descriptor);
        return;
    }
    const unsigned char* bits = nullptr;
    GElf_Addr address = 0;
    const int size = std::max(dwfl_module_build_id(module_, &bits, &address), 0);
    is_another_build_ =
        !file.build_id.empty() &&
        !std::ranges::equal(file.build_id, std::span(bits, static_cast<std::size_t>(size)));
    module_ = is_another_build_ ? nullptr : module_;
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
    Dwarf_Die* unit =
        module_ == nullptr || !wants_lines_ ? nullptr : find_unit(module_, address, bias);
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

/// libdw's own search reads every symbol each time.
const std::vector<Symbols::Entry>& Symbols::table() const {
    if (table_) {
        return *table_;
    }
    std::vector<Entry>& entries = table_.emplace();
    for (int index = module_ == nullptr ? 0 : dwfl_module_getsymtab(module_); index-- > 1;) {
        GElf_Sym symbol{};
        GElf_Addr start = 0;
        GElf_Word section = SHN_UNDEF;
        const char* name =
            dwfl_module_getsym_info(module_, index, &symbol, &start, &section, nullptr, nullptr);
        if (name != nullptr && section != SHN_UNDEF && symbol.st_size != 0 &&
            GELF_ST_TYPE(symbol.st_info) != STT_TLS) {
            entries.push_back({.start = start, .size = symbol.st_size, .name = name});
        }
    }
    std::ranges::sort(entries, [](const Entry& one, const Entry& other) {
        return one.start != other.start ? one.start < other.start
                                        : obscurity(one.name) > obscurity(other.name);
    });
    return entries;
}

std::optional<Symbol> Symbols::symbol_at(std::uint64_t address) const {
    const std::vector<Entry>& entries = table();
    auto after = std::ranges::upper_bound(entries, address, {}, &Entry::start);
    // A symbol may lie inside a larger one.
    for (int tries = 0; tries < 8 && after != entries.begin(); ++tries) {
        if (const Entry& entry = *--after; address - entry.start < entry.size) {
            return Symbol{.name = readable_name(entry.name), .offset = address - entry.start};
        }
    }
    return std::nullopt;
}

std::optional<std::string> Symbols::variable_at(std::uint64_t address, bool exact) const {
    const std::optional<Symbol> symbol = symbol_at(address);
    if (!symbol) {
        return std::nullopt;
    }
    return symbol->name + (exact && symbol->offset != 0 ? fmt::format("+{}", symbol->offset) : "");
}

} // namespace locklab
