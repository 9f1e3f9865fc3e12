/// Turning an address into a module and an offset. Only start-up makes system calls for it.
#include "profile/inject/recorder/loader.hpp"
#include "profile/inject/recorder/process.hpp"
#include "profile/inject/recording/text.hpp"

#include <fcntl.h>
#include <sys/syscall.h>

// NOLINTBEGIN(performance-no-int-to-ptr): ELF gives addresses as numbers.

namespace locklab::preload {
namespace {

using Bytes = std::span<const std::uint8_t>;
using Path = decltype(Module::path);

constinit Path program_path{};
/// With a final slash.
constinit Path first_folder{};

bool is_loaded(const Elf64_Phdr& part, std::span<const Elf64_Phdr> segments) {
    return std::ranges::any_of(segments, [&](const Elf64_Phdr& segment) {
        return segment.p_type == PT_LOAD && (segment.p_flags & PF_R) != 0 &&
               segment.p_vaddr <= part.p_vaddr &&
               part.p_vaddr + part.p_memsz <= segment.p_vaddr + segment.p_memsz;
    });
}

Bytes build_id_among(Bytes notes, std::size_t alignment) {
    const auto aligned = [alignment](std::size_t size) {
        return (size + alignment - 1) / alignment * alignment;
    };
    for (std::size_t at = 0; at + sizeof(Elf64_Nhdr) <= notes.size();) {
        const auto* note = reinterpret_cast<const Elf64_Nhdr*>(&notes[at]);
        const std::size_t content = aligned(at + sizeof *note + note->n_namesz);
        if (note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof "GNU" &&
            content + note->n_descsz <= notes.size() && notes[at + sizeof *note] == 'G') {
            return notes.subspan(content, note->n_descsz);
        }
        at = aligned(content + note->n_descsz);
    }
    return {};
}

Bytes build_id_of(const LoadedObject& found) {
    const std::span<const Elf64_Phdr> segments = segments_of(found);
    for (const Elf64_Phdr& segment : segments) {
        if (segment.p_type == PT_NOTE && is_loaded(segment, segments)) {
            const auto* notes =
                reinterpret_cast<const std::uint8_t*>(found.map->l_addr + segment.p_vaddr);
            if (const Bytes id =
                    build_id_among({notes, segment.p_memsz}, segment.p_align == 8 ? 8 : 4);
                !id.empty()) {
                return id;
            }
        }
    }
    return {};
}

} // namespace

void remember_paths() {
    libc::syscall(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", program_path.data(),
                  program_path.size() - 1);
    // The length includes the NUL.
    if (const long length = libc::syscall(SYS_getcwd, first_folder.data(), first_folder.size() - 1);
        length > 0) {
        first_folder[static_cast<std::size_t>(length) - 1] = '/';
    }
}

Place place_of(const void* address) {
    LoadedObject found; // NOLINT(cppcoreguidelines-pro-type-member-init): large, and an output.
    const auto raw = reinterpret_cast<std::uintptr_t>(address);
    if (!find_object(address, found)) {
        return {raw & ((std::uint64_t{1} << Place::offset_bits) - 1)};
    }
    const link_map& object = *found.map;
    const char* name = *object.l_name != 0 ? object.l_name : program_path.data();
    const Bytes build_id = build_id_of(found);
    std::uint64_t key = reinterpret_cast<std::uintptr_t>(object.l_ld) - object.l_addr;
    for (const char* letter = name; *letter != 0; ++letter) {
        key = mix(key, static_cast<unsigned char>(*letter));
    }
    for (const std::uint8_t byte : build_id) {
        key = mix(key, byte);
    }
    const std::uint64_t module = shared->modules.intern(key, [&](Module& made) {
        const std::size_t used = copy_text(made.path, *name == '/' ? "" : first_folder.data());
        copy_text(std::span(made.path).subspan(used), name);
        if (build_id.size() <= made.build_id.size()) {
            std::ranges::copy(build_id, made.build_id.begin());
            made.build_id_size = static_cast<std::uint8_t>(build_id.size());
        }
        made.address = reinterpret_cast<std::uintptr_t>(object.l_ld);
        made.process_id.store(self.thread->process_id, std::memory_order_release);
    });
    return {(module << Place::offset_bits) | (raw - object.l_addr)};
}

} // namespace locklab::preload

// NOLINTEND(performance-no-int-to-ptr)
