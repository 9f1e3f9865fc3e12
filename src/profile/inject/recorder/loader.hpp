/// What the dynamic loader knows, asked for without allocating. Before glibc 2.34 dlsym allocates,
/// and so may call an allocator that is in the middle of calling us.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include <link.h>

namespace locklab::preload {

struct Definition {
    void* address = nullptr;
    const link_map* object = nullptr;

    [[nodiscard]] bool is_glibcs() const;
};

/// The first in the libraries behind this one. If that library has several versions of the name,
/// it is `version`, or with null the default one. With `only_glibc`, others are passed over.
Definition find_definition(const char* name, const char* version, bool only_glibc);

/// Laid out as glibc's dl_find_object on 64-bit x86 and Arm, which old headers lack.
struct LoadedObject {
    std::uint64_t flags;
    const void* start;
    const void* end;
    const link_map* map;
    const void* unwind_table;
    std::array<std::uint64_t, 7> reserved;
};

/// Whether the address lies in the program or a library.
bool find_object(const void* address, LoadedObject& found);

/// The same for glibc before 2.35, which cannot tell without a lock. The first objects are
/// remembered, so it takes that lock only for other addresses, in a program that has more.
bool find_object_in_list(const void* address, LoadedObject& found);

/// Its program headers. Empty if they are not where linkers put them.
std::span<const Elf64_Phdr> segments_of(const LoadedObject& found);

/// Such as 28, for 2.28.
unsigned glibc_minor_version();

} // namespace locklab::preload
