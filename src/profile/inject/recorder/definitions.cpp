/// Looking a name up in the libraries' own tables of symbols.
#include "profile/inject/recorder/loader.hpp"

#include <string_view>

#include <gnu/libc-version.h>
#include <sys/auxv.h>

// NOLINTBEGIN(performance-no-int-to-ptr): ELF gives addresses as numbers.

namespace locklab::preload {
namespace {

/// Not the C library's comparison, which a sanitizer replaces before it is ready to run.
bool begins_with(const char* text, const char* start, bool is_whole = false) {
    for (; *start != 0 && *start == *text; ++start) {
        ++text;
    }
    return *start == 0 && (!is_whole || *text == 0);
}

class SymbolTable {
public:
    explicit SymbolTable(const link_map& object) : object_(&object) {}

    /// Null if it does not define the name.
    [[nodiscard]] void* find(const char* name, const char* version) const {
        const Elf64_Sym* found = nullptr;
        for_candidates(name, [&](std::uint32_t index) {
            const Elf64_Sym& symbol = table<Elf64_Sym>(DT_SYMTAB)[index];
            if (symbol.st_shndx != SHN_UNDEF && ELF64_ST_BIND(symbol.st_info) != STB_LOCAL &&
                begins_with(&table<char>(DT_STRTAB)[symbol.st_name], name, true) &&
                (has_version(index, version) || (found == nullptr && is_default(index)))) {
                found = &symbol;
            }
        });
        if (found == nullptr) {
            return nullptr;
        }
        auto* address = reinterpret_cast<void*>(object_->l_addr + found->st_value);
        using Chooser = void* (*)(unsigned long);
        return ELF64_ST_TYPE(found->st_info) == STT_GNU_IFUNC
                   ? reinterpret_cast<Chooser>(address)(::getauxval(AT_HWCAP))
                   : address;
    }

    [[nodiscard]] const char* soname() const {
        const Elf64_Dyn* name = entry(DT_SONAME);
        return name == nullptr ? "" : &table<char>(DT_STRTAB)[name->d_un.d_val];
    }

private:
    static constexpr Elf64_Half hidden = 0x8000;

    [[nodiscard]] const Elf64_Dyn* entry(Elf64_Sxword tag) const {
        const Elf64_Dyn* at = object_->l_ld;
        while (at != nullptr && at->d_tag != tag) {
            at = at->d_tag == DT_NULL ? nullptr : at + 1;
        }
        return at;
    }

    /// The loader has added the object's place to some of these addresses, and not to others.
    template <class T>
    [[nodiscard]] const T* table(Elf64_Sxword tag) const {
        const Elf64_Dyn* found = entry(tag);
        const Elf64_Addr address = found == nullptr ? 0 : found->d_un.d_ptr;
        return reinterpret_cast<const T*>(
            address + (address != 0 && address < object_->l_addr ? object_->l_addr : 0));
    }

    template <class Visit>
    void for_candidates(std::string_view name, Visit visit) const {
        const auto* gnu = table<std::uint32_t>(DT_GNU_HASH);
        if (gnu == nullptr) {
            const auto* older = table<std::uint32_t>(DT_HASH);
            for (std::uint32_t index = 0; older != nullptr && index < older[1]; ++index) {
                visit(index);
            }
            return;
        }
        std::uint32_t hash = 5381;
        for (const char letter : name) {
            hash = (hash * 33) + static_cast<unsigned char>(letter);
        }
        // Four words of sizes, a Bloom filter of 64-bit words, the buckets, and the chains.
        const std::uint32_t* buckets = &gnu[4 + (2 * gnu[2])];
        const std::uint32_t* chains = &buckets[gnu[0]];
        for (std::uint32_t index = gnu[0] == 0 ? 0 : buckets[hash % gnu[0]]; index != 0;) {
            visit(index);
            index = (chains[index - gnu[1]] & 1U) != 0 ? 0 : index + 1;
        }
    }

    [[nodiscard]] bool is_default(std::uint32_t index) const {
        const auto* versions = table<Elf64_Half>(DT_VERSYM);
        return versions == nullptr || (versions[index] & hidden) == 0;
    }

    [[nodiscard]] bool has_version(std::uint32_t index, const char* version) const {
        const auto* versions = table<Elf64_Half>(DT_VERSYM);
        const char* at =
            version == nullptr || versions == nullptr ? nullptr : table<char>(DT_VERDEF);
        while (at != nullptr) {
            const auto* defined = reinterpret_cast<const Elf64_Verdef*>(at);
            if (defined->vd_ndx == (versions[index] & ~hidden)) {
                const auto* names = reinterpret_cast<const Elf64_Verdaux*>(at + defined->vd_aux);
                return begins_with(&table<char>(DT_STRTAB)[names->vda_name], version, true);
            }
            at = defined->vd_next == 0 ? nullptr : at + defined->vd_next;
        }
        return false;
    }

    const link_map* object_;
};

} // namespace

bool Definition::is_glibcs() const {
    const char* name = object == nullptr ? "" : SymbolTable(*object).soname();
    return begins_with(name, "libc.so.") || begins_with(name, "libpthread.so.");
}

Definition find_definition(const char* name, const char* version, bool only_glibc) {
    bool is_behind_us = false;
    for (const link_map* object = _r_debug.r_map; object != nullptr; object = object->l_next) {
        if (is_behind_us) {
            const Definition found{.address = SymbolTable(*object).find(name, version),
                                   .object = object};
            if (found.address != nullptr && (!only_glibc || found.is_glibcs())) {
                return found;
            }
        }
        is_behind_us = is_behind_us || object->l_ld == &_DYNAMIC[0];
    }
    return {};
}

unsigned glibc_minor_version() {
    unsigned minor = 0;
    for (const char* digit = ::gnu_get_libc_version() + 2; *digit >= '0' && *digit <= '9';
         ++digit) {
        minor = (minor * 10) + static_cast<unsigned>(*digit - '0');
    }
    return minor;
}

} // namespace locklab::preload

// NOLINTEND(performance-no-int-to-ptr)
