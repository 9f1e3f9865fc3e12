#include "profile/native/binary.hpp"

#include <dwarf.h>
#include <elfutils/libdw.h>
#include <gelf.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <set>

namespace locklab {
namespace {

/// Where a register was saved, if it was. `is_undefined` marks the outermost frame's return
/// address.
std::optional<std::uint64_t> saved_at(Dwarf_Frame* frame, unsigned number, bool& is_undefined) {
    std::array<Dwarf_Op, 3> room{};
    Dwarf_Op* steps = nullptr;
    std::size_t count = 0;
    if (dwarf_frame_register(frame, static_cast<int>(number), room.data(), &steps, &count) != 0) {
        return std::nullopt;
    }
    is_undefined = count == 0 && steps != nullptr;
    if (count == 0 || count > 2 || steps[0].atom != DW_OP_call_frame_cfa) {
        return std::nullopt;
    }
    return count == 1 ? 0 : steps[1].number;
}

std::optional<UnwindRule> rule_in(Dwarf_CFI* table, std::uint64_t address) {
    Dwarf_Frame* found = nullptr;
    if (table == nullptr || dwarf_cfi_addrframe(table, address, &found) != 0) {
        return std::nullopt;
    }
    const std::unique_ptr<Dwarf_Frame, void (*)(void*)> frame(found, std::free);
    Dwarf_Op* steps = nullptr;
    std::size_t count = 0;
    if (bool is_signal = false;
        dwarf_frame_info(found, nullptr, nullptr, &is_signal) >= 0 && is_signal) {
        return UnwindRule{.is_signal_frame = true};
    }
    // Anything else is an expression, as in a frame that realigns the stack.
    if (dwarf_frame_cfa(found, &steps, &count) != 0 || count != 1 || steps->atom != DW_OP_bregx) {
        return std::nullopt;
    }
    UnwindRule rule{.base = static_cast<unsigned>(steps->number), .base_offset = steps->number2};
    const RegisterRoles roles = roles_of(native_isa());
    rule.frame_pointer_at = saved_at(found, roles.frame_pointer, rule.is_outermost);
    rule.return_address_at = saved_at(found, roles.return_address, rule.is_outermost);
    return rule;
}

} // namespace

Binary::Binary(Descriptor file) : file_(std::move(file)) {
    elf_version(EV_CURRENT);
    // Not mapped: a file that is cut short under us must not raise SIGBUS.
    elf_ = file_ ? elf_begin(file_.get(), ELF_C_READ, nullptr) : nullptr;
    GElf_Ehdr header{};
    std::size_t count = 0;
    if (elf_ == nullptr || gelf_getehdr(elf_, &header) == nullptr ||
        header.e_machine != (native_isa() == Isa::x86_64 ? EM_X86_64 : EM_AARCH64) ||
        elf_getphdrnum(elf_, &count) != 0) {
        return;
    }
    for (std::size_t index = 0; index < count; ++index) {
        GElf_Phdr entry{};
        gelf_getphdr(elf_, static_cast<int>(index), &entry);
        const Segment segment{.address = entry.p_vaddr,
                              .offset = entry.p_offset,
                              .file_size = entry.p_filesz,
                              .size = entry.p_memsz,
                              .is_code = (entry.p_flags & PF_X) != 0};
        if (entry.p_type == PT_LOAD) {
            segments_.push_back(segment);
        } else if (entry.p_type == PT_GNU_EH_FRAME) {
            frame_index_ = segment;
        }
    }
}

Binary::~Binary() {
    dwarf_cfi_end(eh_frame_);
    dwarf_end(dwarf_.value_or(nullptr));
    elf_end(elf_);
}

bool Binary::has_section(std::string_view name) const {
    std::size_t names = 0;
    if (!is_usable() || elf_getshdrstrndx(elf_, &names) != 0) {
        return false;
    }
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf_, section)) != nullptr;) {
        GElf_Shdr header{};
        const char* found = gelf_getshdr(section, &header) == nullptr
                                ? nullptr
                                : elf_strptr(elf_, names, header.sh_name);
        if (found != nullptr && name == found) {
            return true;
        }
    }
    return false;
}

std::vector<std::string> Binary::defined_among(std::span<const std::string_view> names) const {
    std::set<std::string> found;
    for (Elf_Scn* section = nullptr;
         is_usable() && (section = elf_nextscn(elf_, section)) != nullptr;) {
        GElf_Shdr header{};
        gelf_getshdr(section, &header);
        const bool is_table = header.sh_type == SHT_DYNSYM || header.sh_type == SHT_SYMTAB;
        Elf_Data* table = is_table ? elf_getdata(section, nullptr) : nullptr;
        GElf_Sym symbol{};
        for (int index = 0; gelf_getsym(table, index, &symbol) != nullptr; ++index) {
            const char* name =
                symbol.st_shndx == SHN_UNDEF || GELF_ST_TYPE(symbol.st_info) != STT_FUNC
                    ? nullptr
                    : elf_strptr(elf_, header.sh_link, symbol.st_name);
            if (name != nullptr && std::ranges::count(names, std::string_view(name)) != 0) {
                found.insert(name);
            }
        }
    }
    return {found.begin(), found.end()};
}

std::optional<std::uint64_t> Binary::address_of_code(std::uint64_t file_offset) const {
    const auto page = static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
    for (const Segment& segment : segments_) {
        if (segment.is_code && file_offset >= segment.offset / page * page &&
            file_offset < segment.offset + segment.file_size) {
            return segment.address + file_offset - segment.offset;
        }
    }
    return std::nullopt;
}

const Binary::Segment* Binary::segment_at(std::uint64_t address) const {
    const auto found = std::ranges::find_if(segments_, [address](const Segment& segment) {
        return address - segment.address < segment.size;
    });
    return found == segments_.end() ? nullptr : &*found;
}

bool Binary::covers(std::uint64_t address) const {
    return segment_at(address) != nullptr;
}

std::optional<std::uint64_t> Binary::code_start(std::uint64_t address) const {
    const Segment* segment = segment_at(address);
    return segment != nullptr && segment->is_code ? std::optional(segment->address) : std::nullopt;
}

std::vector<std::uint8_t> Binary::read(std::uint64_t address, std::size_t size) const {
    const Segment* segment = segment_at(address);
    if (segment == nullptr || address - segment->address >= segment->file_size) {
        return {};
    }
    const std::uint64_t into = address - segment->address;
    std::vector<std::uint8_t> bytes(std::min(size, segment->file_size - into));
    const ssize_t count = ::pread(file_.get(), bytes.data(), bytes.size(),
                                  static_cast<off_t>(segment->offset + into));
    bytes.resize(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
    return bytes;
}

const std::optional<UnwindRule>& Binary::rule_at(std::uint64_t address) {
    constexpr std::size_t most_kept = 32768;
    if (rules_.size() > most_kept) {
        rules_.clear();
    }
    const auto [entry, is_new] = rules_.try_emplace(address);
    if (is_new && is_usable()) {
        entry->second = find_rule(address);
    }
    return entry->second;
}

std::optional<UnwindRule> Binary::find_rule(std::uint64_t address) {
    if (eh_frame_ == nullptr) {
        eh_frame_ = dwarf_getcfi_elf(elf_);
    }
    if (auto rule = rule_in(eh_frame_, address)) {
        return rule;
    }
    if (!dwarf_) {
        dwarf_ = has_section(".debug_frame") || has_section(".zdebug_frame")
                     ? dwarf_begin_elf(elf_, DWARF_C_READ, nullptr)
                     : nullptr;
    }
    return *dwarf_ == nullptr ? std::nullopt : rule_in(dwarf_getcfi(*dwarf_), address);
}

std::optional<std::uint64_t> Binary::function_start(std::uint64_t address) {
    if (frame_index_) {
        // As every linker writes it: a header, then pairs of offsets from the index itself.
        constexpr std::size_t header_size = 12;
        constexpr std::size_t largest = 64U << 20U;
        const std::vector<std::uint8_t> index =
            read(frame_index_->address, std::min<std::size_t>(frame_index_->size, largest));
        const bool is_usual =
            index.size() > header_size && index[3] == (DW_EH_PE_datarel | DW_EH_PE_sdata4);
        for (std::size_t at = header_size; is_usual && at + 8 <= index.size(); at += 8) {
            std::int32_t offset = 0;
            std::memcpy(&offset, &index[at], sizeof offset);
            function_starts_.push_back(frame_index_->address +
                                       static_cast<std::uint64_t>(std::int64_t{offset}));
        }
        frame_index_.reset();
    }
    const auto after = std::ranges::upper_bound(function_starts_, address);
    return after == function_starts_.begin() ? std::nullopt : std::optional(*std::prev(after));
}

} // namespace locklab
