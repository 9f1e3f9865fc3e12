/// Finding the program or library that an address lies in.
#include "profile/inject/recorder/loader.hpp"
#include "profile/inject/recorder/real.hpp"

#include <algorithm>
#include <span>

#include <sys/auxv.h>

// NOLINTBEGIN(performance-no-int-to-ptr): ELF gives addresses as numbers.

namespace locklab::preload {

/// Null before glibc 2.35. The name has no version here, so that older loaders accept it.
[[gnu::weak, gnu::visibility("default")]] int glibcs_find_object(const void* address,
                                                                 LoadedObject* found) noexcept
    asm("_dl_find_object");

namespace {

struct Extent {
    const void* start;
    const void* end;
    const link_map* map;
    const void* unwind_table;
};

/// Only while the loader's list is locked.
Extent extent_of(const dl_phdr_info& object) {
    std::uintptr_t start = ~std::uintptr_t{0};
    std::uintptr_t end = 0;
    Extent extent{};
    for (const Elf64_Phdr& segment : std::span(object.dlpi_phdr, object.dlpi_phnum)) {
        const std::uintptr_t address = object.dlpi_addr + segment.p_vaddr;
        if (segment.p_type == PT_LOAD) {
            start = std::min(start, address);
            end = std::max(end, address + segment.p_memsz);
        } else if (segment.p_type == PT_GNU_EH_FRAME) {
            extent.unwind_table = reinterpret_cast<const void*>(address);
        }
    }
    extent.start = reinterpret_cast<const void*>(start);
    extent.end = reinterpret_cast<const void*>(end);
    extent.map = _r_debug.r_map;
    while (extent.map != nullptr && extent.map->l_name != object.dlpi_name) {
        extent.map = extent.map->l_next;
    }
    return extent;
}

/// Until `visit` returns true, which it then returns too.
template <class Visit>
bool any_object(Visit visit) {
    const auto call = [](dl_phdr_info* object, std::size_t /*size*/, void* visitor) {
        const Extent extent = extent_of(*object);
        return extent.map != nullptr && (*static_cast<Visit*>(visitor))(extent) ? 1 : 0;
    };
    return libc::iterate_objects(+call, &visit) != 0;
}

constinit std::array<Extent, 512> first_objects{};
constinit std::atomic<std::size_t> first_count{0};
constinit std::atomic<bool> has_listed{false};

/// Those up to the loader itself were there at the start, and so are never unloaded.
std::span<const Extent> list_first_objects() {
    if (!has_listed.load(std::memory_order_relaxed) && !has_listed.exchange(true)) {
        std::size_t count = 0;
        any_object([&](const Extent& extent) {
            first_objects[count++] = extent;
            return count == first_objects.size() || extent.map->l_addr == _r_debug.r_ldbase;
        });
        first_count.store(count, std::memory_order_release);
    }
    return std::span(first_objects).first(first_count.load(std::memory_order_acquire));
}

} // namespace

std::span<const Elf64_Phdr> segments_of(const LoadedObject& found) {
    if (*found.map->l_name == 0) {
        return {reinterpret_cast<const Elf64_Phdr*>(::getauxval(AT_PHDR)), ::getauxval(AT_PHNUM)};
    }
    constexpr std::size_t first_page = 4096;
    const auto* start = static_cast<const std::uint8_t*>(found.start);
    const auto* header = static_cast<const Elf64_Ehdr*>(found.start);
    if (start[EI_MAG0] != ELFMAG0 || start[EI_MAG1] != ELFMAG1 ||
        header->e_phoff + (header->e_phnum * sizeof(Elf64_Phdr)) > first_page) {
        return {};
    }
    return {reinterpret_cast<const Elf64_Phdr*>(start + header->e_phoff), header->e_phnum};
}

bool find_object_in_list(const void* address, LoadedObject& found) {
    const auto take = [&](const Extent& extent) {
        if (address < extent.start || address >= extent.end) {
            return false;
        }
        found.start = extent.start;
        found.end = extent.end;
        found.map = extent.map;
        found.unwind_table = extent.unwind_table;
        return true;
    };
    const std::span<const Extent> first = list_first_objects();
    if (std::ranges::any_of(first, take)) {
        return true;
    }
    const bool has_more =
        first.empty() || __atomic_load_n(&first.back().map->l_next, __ATOMIC_RELAXED) != nullptr;
    return has_more && any_object(take);
}

bool find_object(const void* address, LoadedObject& found) {
    return glibcs_find_object != nullptr ? glibcs_find_object(address, &found) == 0
                                         : find_object_in_list(address, found);
}

} // namespace locklab::preload

// NOLINTEND(performance-no-int-to-ptr)
