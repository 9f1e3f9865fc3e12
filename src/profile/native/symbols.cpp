#include "profile/native/symbols.hpp"

#include "base/os/descriptor.hpp"
#include "base/text/strings.hpp"
#include "profile/native/demangling.hpp"

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <span>
#include <utility>

#include <fcntl.h>
#include <sys/stat.h>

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

/// A file on its way to libdwfl. Left to itself, libdwfl maps files, and reading a mapping of one
/// that has been truncated raises SIGBUS.
struct UnmappedFile {
    std::string path;
    std::unique_ptr<Elf, int (*)(Elf*)> elf{nullptr, elf_end};
};

int hand_over_file(Dwfl_Module* /*module*/, void** data, const char* /*name*/, Dwarf_Addr /*base*/,
                   char** path, Elf** elf) {
    auto* file = static_cast<UnmappedFile*>(*data);
    *path = ::strdup(file->path.c_str());
    *elf = file->elf.release();
    return -1;
}

/// Places the module at the file's own addresses. Null if it has no segments to load.
Dwfl_Module* report_file(Dwfl* dwfl, const std::string& name, UnmappedFile& file) {
    std::size_t count = 0;
    if (!file.elf || elf_getphdrnum(file.elf.get(), &count) != 0) {
        return nullptr;
    }
    std::optional<GElf_Addr> start;
    GElf_Addr end = 0;
    for (std::size_t index = 0; index < count; ++index) {
        GElf_Phdr segment{};
        if (gelf_getphdr(file.elf.get(), static_cast<int>(index), &segment) != nullptr &&
            segment.p_type == PT_LOAD) {
            start = start.value_or(segment.p_vaddr & -segment.p_align);
            end = std::max(end, segment.p_vaddr + segment.p_memsz);
        }
    }
    Dwfl_Module* module = start ? dwfl_report_module(dwfl, name.c_str(), *start, end) : nullptr;
    dwfl_report_end(dwfl, nullptr, nullptr);
    if (module == nullptr) {
        return nullptr;
    }
    void** data = nullptr;
    dwfl_module_info(module, &data, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr);
    *data = &file;
    Dwarf_Addr bias = 0;
    const bool is_open = dwfl_module_getelf(module, &bias) != nullptr;
    *data = nullptr;
    return is_open ? module : nullptr;
}

bool has_build_id(Dwfl_Module* module, const std::vector<unsigned char>& build_id) {
    const unsigned char* bits = nullptr;
    GElf_Addr address = 0;
    const int size = module == nullptr ? 0 : dwfl_module_build_id(module, &bits, &address);
    return size > 0 &&
           std::ranges::equal(build_id, std::span(bits, static_cast<std::size_t>(size)));
}

/// "@cache.cpp". Names are typed on command lines, so it has no space.
std::string source_suffix(std::string_view file) {
    std::string name = printable(file.substr(file.rfind('/') + 1));
    std::ranges::replace(name, ' ', '_');
    return name.empty() ? "" : "@" + name;
}

} // namespace

std::optional<FileStamp> stamp_of(int descriptor) {
    struct stat status{};
    if (::fstat(descriptor, &status) != 0) {
        return std::nullopt;
    }
    return FileStamp{.size = status.st_size,
                     .modified_seconds = status.st_mtim.tv_sec,
                     .modified_ns = status.st_mtim.tv_nsec};
}

/// libdw keeps pointers to its settings.
struct Symbols::Session {
    Descriptor file;
    std::optional<FileStamp> stamp;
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
    session_->callbacks = {.find_elf = hand_over_file,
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
    UnmappedFile opened;
    // A debug link is followed from the file's own folder.
    opened.path = is_under_root ? file.root + file.path : file.path;
    session_->file =
        Descriptor(file.descriptor < 0 ? ::open(opened.path.c_str(), O_RDONLY | O_CLOEXEC)
                                       : ::fcntl(file.descriptor, F_DUPFD_CLOEXEC, 0));
    session_->stamp = file.stamp ? file.stamp : stamp_of(session_->file.get());
    if (!session_->file || !is_file_intact()) {
        return;
    }
    opened.elf.reset(elf_begin(session_->file.get(), ELF_C_READ, nullptr));
    module_ = report_file(session_->dwfl.get(), file_name_, opened);
    is_another_build_ = !file.build_id.empty() && !has_build_id(module_, file.build_id);
    module_ = is_file_intact() ? module_ : nullptr;
}

/// Asked before each part is read, and again after, since the file may change meanwhile.
bool Symbols::is_file_intact() const {
    is_another_build_ = is_another_build_ || stamp_of(session_->file.get()) != session_->stamp;
    return !is_another_build_;
}

/// libdw reads all the debug sections at once.
bool Symbols::has_lines() const {
    if (!has_lines_) {
        Dwarf_Addr bias = 0;
        const bool may_read = module_ != nullptr && wants_lines_ && is_file_intact();
        const bool was_read = may_read && dwfl_module_getdwarf(module_, &bias) != nullptr;
        has_lines_ = may_read && is_file_intact() && was_read;
    }
    return *has_lines_;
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
    Dwarf_Die* unit = has_lines() ? find_unit(module_, address, bias) : nullptr;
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
    if (module_ == nullptr || !is_file_intact()) {
        return entries;
    }
    // A source's local symbols follow its STT_FILE.
    const char* source = "";
    const int count = dwfl_module_getsymtab(module_);
    for (int index = 1; index < count; ++index) {
        GElf_Sym symbol{};
        GElf_Addr start = 0;
        GElf_Word section = SHN_UNDEF;
        const char* name =
            dwfl_module_getsym_info(module_, index, &symbol, &start, &section, nullptr, nullptr);
        const unsigned type = GELF_ST_TYPE(symbol.st_info);
        if (name != nullptr && type == STT_FILE) {
            source = name;
        } else if (name != nullptr && section != SHN_UNDEF && symbol.st_size != 0 &&
                   type != STT_TLS) {
            entries.push_back({.start = start,
                               .size = symbol.st_size,
                               .name = name,
                               .file = GELF_ST_BIND(symbol.st_info) == STB_LOCAL ? source : "",
                               .is_variable = type == STT_OBJECT});
        }
    }
    if (!is_file_intact()) {
        entries.clear();
    }
    // Among equally obscure names for one address, the order decides which is used.
    std::ranges::reverse(entries);
    std::ranges::sort(entries, [](const Entry& one, const Entry& other) {
        return one.start != other.start ? one.start < other.start
                                        : obscurity(one.name) > obscurity(other.name);
    });
    return entries;
}

const std::map<std::uint64_t, std::string>& Symbols::namesakes() const {
    if (namesakes_) {
        return *namesakes_;
    }
    std::map<std::string, std::vector<const Entry*>> by_name;
    const std::vector<Entry>& entries = table();
    for (std::size_t index = 0; index < entries.size(); ++index) {
        const Entry& entry = entries[index];
        const bool is_alias = index + 1 < entries.size() && entries[index + 1].start == entry.start;
        // Virtual tables and type information are most of a large program's variables.
        if (entry.is_variable && !is_alias && !std::string_view(entry.name).starts_with("_ZT")) {
            by_name[readable_name(entry.name)].push_back(&entry);
        }
    }
    std::map<std::uint64_t, std::string>& names = namesakes_.emplace();
    for (const auto& [name, variables] : by_name) {
        if (variables.size() == 1) {
            continue;
        }
        std::map<std::string, unsigned> uses;
        for (const Entry* variable : variables) {
            const std::string longer = name + source_suffix(variable->file);
            const unsigned use = ++uses[longer];
            names[variable->start] = use == 1 ? longer : fmt::format("{}#{}", longer, use);
        }
    }
    return names;
}

std::optional<Symbol> Symbols::symbol_at(std::uint64_t address) const {
    const std::vector<Entry>& entries = table();
    auto after = std::ranges::upper_bound(entries, address, {}, &Entry::start);
    // A symbol may lie inside a larger one.
    for (int tries = 0; tries < 8 && after != entries.begin(); ++tries) {
        if (const Entry& entry = *--after; address - entry.start < entry.size) {
            const bool is_namesake = entry.is_variable && namesakes().contains(entry.start);
            return Symbol{.name =
                              is_namesake ? namesakes().at(entry.start) : readable_name(entry.name),
                          .offset = address - entry.start};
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
