#include "profile/target/mapped_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include <elf.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>

namespace locklab {
namespace {

using Bytes = std::vector<std::uint8_t>;

Descriptor open_if_same(const Descriptor& folder, const std::string& path,
                        const proc::Region& region) {
    // Checked before it is opened, since opening a device can have effects.
    struct stat status{};
    return ::fstatat(folder.get(), path.c_str(), &status, 0) == 0 && S_ISREG(status.st_mode) &&
                   status.st_ino == region.inode
               ? proc::open_in(folder, path)
               : Descriptor();
}

template <class T, class Change>
void change_at(Bytes& image, std::uint64_t offset, Change change) {
    if (T item{}; offset <= image.size() && sizeof item <= image.size() - offset) {
        std::memcpy(&item, &image[offset], sizeof item);
        change(item);
        std::memcpy(&image[offset], &item, sizeof item);
    }
}

/// The loader has added the file's place in memory to the addresses of its symbol tables.
void undo_relocation(Bytes& image, const Elf64_Phdr& dynamic, std::uint64_t loaded_at) {
    constexpr std::array tables{DT_SYMTAB, DT_STRTAB, DT_HASH, DT_GNU_HASH};
    for (std::uint64_t at = 0; at < std::min<std::uint64_t>(dynamic.p_filesz, image.size());
         at += sizeof(Elf64_Dyn)) {
        change_at<Elf64_Dyn>(image, dynamic.p_offset + at, [&](Elf64_Dyn& entry) {
            if (std::ranges::count(tables, entry.d_tag) != 0 && entry.d_un.d_ptr >= loaded_at) {
                entry.d_un.d_ptr -= loaded_at;
            }
        });
    }
}

Descriptor rebuild(unsigned thread, const proc::Region& region,
                   std::span<const proc::Region> regions) {
    constexpr std::uint64_t largest = 64U << 20U;
    Bytes image;
    std::uint64_t loaded_at = 0;
    for (const proc::Region& part : regions) {
        const std::uint64_t size = part.end - part.start;
        if (part.inode == region.inode && part.device == region.device &&
            part.offset + size <= largest) {
            loaded_at = image.empty() ? part.start : loaded_at;
            image.resize(std::max<std::size_t>(image.size(), part.offset + size));
            read_memory(thread, part.start, std::span(image).subspan(part.offset, size));
        }
    }
    Elf64_Ehdr header{};
    change_at<Elf64_Ehdr>(image, 0, [&](Elf64_Ehdr& found) {
        found.e_shoff = found.e_shnum = found.e_shstrndx = 0; // Sections are not loaded.
        header = found;
    });
    if (std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) {
        return {};
    }
    for (std::uint64_t index = 0; index < header.e_phnum && header.e_type == ET_DYN; ++index) {
        change_at<Elf64_Phdr>(image, header.e_phoff + (index * sizeof(Elf64_Phdr)),
                              [&](const Elf64_Phdr& segment) {
                                  if (segment.p_type == PT_DYNAMIC) {
                                      undo_relocation(image, segment, loaded_at);
                                  }
                              });
    }
    Descriptor file(::memfd_create("locklab-module", MFD_CLOEXEC));
    return file && ::write(file.get(), image.data(), image.size()) == std::ssize(image)
               ? std::move(file)
               : Descriptor();
}

} // namespace

std::size_t read_memory(unsigned thread, std::uint64_t address, std::span<std::uint8_t> into) {
    const iovec ours{.iov_base = into.data(), .iov_len = into.size()};
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the address is another process's.
    const iovec theirs{.iov_base = reinterpret_cast<void*>(address), .iov_len = into.size()};
    return static_cast<std::size_t>(std::max<ssize_t>(
        ::process_vm_readv(static_cast<pid_t>(thread), &ours, 1, &theirs, 1, 0), 0));
}

std::string original_path(const proc::Region& region) {
    constexpr std::string_view mark = " (deleted)";
    return region.path.substr(0,
                              region.path.size() - (region.path.ends_with(mark) ? mark.size() : 0));
}

Descriptor open_mapped_file(const Descriptor& folder, unsigned thread, const proc::Region& region,
                            std::span<const proc::Region> regions) {
    const std::string path = original_path(region);
    // In a container, in a chroot, the program itself, and last what only root may open.
    for (const std::string& way :
         {"root" + path, path, std::string("exe"),
          fmt::format("/proc/{}/map_files/{:x}-{:x}", thread, region.start, region.end)}) {
        if (Descriptor file = open_if_same(folder, way, region)) {
            return file;
        }
    }
    // Some overlay file systems show one inode in the map and another in stat.
    if (struct stat status{}; path == region.path &&
                              ::fstatat(folder.get(), ("root" + path).c_str(), &status, 0) == 0 &&
                              S_ISREG(status.st_mode)) {
        return proc::open_in(folder, "root" + path);
    }
    return rebuild(thread, region, regions);
}

Descriptor open_mapped_file(int process, std::uint64_t address) {
    const Descriptor folder = proc::open_in({}, fmt::format("/proc/{}", process));
    const std::vector<proc::Region> regions =
        proc::parse_maps(proc::read_whole(proc::open_in(folder, "maps")).value_or(""));
    const auto region = std::ranges::upper_bound(regions, address, {}, &proc::Region::end);
    return region == regions.end() || region->start > address
               ? Descriptor()
               : open_mapped_file(folder, static_cast<unsigned>(process), *region, regions);
}

} // namespace locklab
