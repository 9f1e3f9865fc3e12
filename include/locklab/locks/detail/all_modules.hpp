/// State that a program and all of its shared libraries have one copy of.
///
/// A static variable will not do: a library that is loaded with dlopen gets its own, unless the
/// program happens to export the symbol. So each module that needs such state carries an ELF note,
/// which leads to a word of its own, and the first to ask puts one list's address in all of them.
#pragma once

#include <locklab/platform.hpp>

#include <array>
#include <atomic>
#include <cstdlib>
#include <cstring>
#include <new>
#include <type_traits>

#include <link.h>
#include <pthread.h>
#include <sys/mman.h>

namespace locklab::detail {

/// Modules that were built at different times share these, so neither numbers nor layouts change.
enum class SharedState : std::uint32_t {
    none,
    twa_array,
    hemlock_node,
    held_ranks,
    qspinlock_slots,
    bravo_readers,
    parking_lot
};

class AllModules {
public:
    /// Zeroed at first, and never freed. `thread` is 0 for the process's own. A new thread may
    /// inherit that of one which has ended.
    [[gnu::noinline]] static void* find(SharedState what, std::size_t size,
                                        pthread_t thread) noexcept {
        Entry* made = nullptr;
        for (std::atomic<Entry*>* link = &head().next;;) {
            Entry* entry = link->load(std::memory_order_acquire);
            if (entry == nullptr) {
                made = made != nullptr ? made : make_entry(what, size, thread);
                if (link->compare_exchange_strong(entry, made, std::memory_order_acq_rel)) {
                    return made + 1;
                }
            }
            if (entry->what == what && entry->size == size && entry->thread == thread) {
                discard(made);
                return entry + 1;
            }
            link = &entry->next;
        }
    }

private:
    /// The state follows it.
    struct alignas(arch::isolation) Entry {
        std::atomic<Entry*> next;
        SharedState what;
        std::size_t size;
        pthread_t thread;
    };

    using Word = std::atomic<Entry*>;

    struct Note {
        ElfW(Nhdr) header;
        std::array<char, 8> name;
        std::int32_t distance_to_word;
    };

    /// Not from malloc, which may itself be built on these locks.
    static Entry* make_entry(SharedState what, std::size_t size, pthread_t thread) noexcept {
        void* pages = ::mmap(nullptr, sizeof(Entry) + size, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (pages == MAP_FAILED) {
            std::abort();
        }
        return new (pages) Entry{.next{nullptr}, .what = what, .size = size, .thread = thread};
    }

    static void discard(Entry* entry) noexcept {
        if (entry != nullptr) {
            ::munmap(entry, sizeof(Entry) + entry->size);
        }
    }

    template <class Visit>
    static void visit_notes(std::uintptr_t at, std::uintptr_t end, Visit& visit) noexcept {
        const auto padded = [](std::size_t size) { return (size + 3) / 4 * 4; };
        // NOLINTBEGIN(performance-no-int-to-ptr): the loader gives addresses as numbers.
        while (at + sizeof(Note) <= end) {
            const auto& note = *reinterpret_cast<const Note*>(at);
            if (note.header.n_namesz == note.name.size() && note.header.n_type == 1 &&
                std::memcmp(note.name.data(), "locklab", note.name.size()) == 0) {
                const auto from = reinterpret_cast<std::intptr_t>(&note.distance_to_word);
                visit(*reinterpret_cast<Word*>(from + note.distance_to_word));
            }
            at += sizeof note.header + padded(note.header.n_namesz) + padded(note.header.n_descsz);
        }
        // NOLINTEND(performance-no-int-to-ptr)
    }

    template <class Visit>
    static void for_each_word(Visit visit) noexcept {
        ::dl_iterate_phdr(
            [](dl_phdr_info* module, std::size_t /*size*/, void* visitor) {
                for (std::size_t index = 0; index < module->dlpi_phnum; ++index) {
                    // Of any alignment, since mold puts all notes in one segment.
                    if (const auto& part = module->dlpi_phdr[index]; part.p_type == PT_NOTE) {
                        const std::uintptr_t start = module->dlpi_addr + part.p_vaddr;
                        visit_notes(start, start + part.p_memsz, *static_cast<Visit*>(visitor));
                    }
                }
                return 0;
            },
            &visit);
    }

    /// Threads that find no list all try the first module's word first, so they agree.
    static Entry& head() noexcept {
        asm(".pushsection .bss.locklab, \"aw\", %nobits\n"
            ".balign 8\n"
            "771: .zero 8\n"
            ".popsection\n"
            ".pushsection .note.locklab, \"a\", %note\n"
            ".balign 4\n"
            ".long 8, 4, 1\n"
            ".asciz \"locklab\"\n"
            ".long 771b - .\n"
            ".popsection");
        Entry* found = nullptr;
        for_each_word([&](Word& word) { found = found != nullptr ? found : word.load(); });
        Entry* made = found == nullptr ? make_entry(SharedState::none, 0, {}) : nullptr;
        found = found != nullptr ? found : made;
        for_each_word([&](Word& word) {
            if (Entry* earlier = nullptr; !word.compare_exchange_strong(earlier, found)) {
                found = earlier;
            }
        });
        discard(found == made ? nullptr : made);
        return *found;
    }
};

/// NativePlatform, and those derived from it that keep its atomics.
template <class Platform>
concept SpansModules = Platform::spans_modules &&
                       std::is_same_v<typename Platform::template Atomic<int>, std::atomic<int>>;

/// As Platform::per_process(), and on the real machine the same in every module.
template <class Platform, class T, SharedState What>
T& one_per_process() noexcept {
    if constexpr (SpansModules<Platform>) {
        static constinit std::atomic<void*> known{nullptr};
        void* state = known.load(std::memory_order_acquire);
        if (state == nullptr) [[unlikely]] {
            // A module's threads agree even if a linker script has dropped the notes.
            void* found = AllModules::find(What, sizeof(T), {});
            if (known.compare_exchange_strong(state, found, std::memory_order_acq_rel)) {
                state = found;
            }
        }
        return *static_cast<T*>(state);
    } else {
        return Platform::template per_process<T>();
    }
}

/// As Platform::per_thread(), and on the real machine the same in every module.
template <class Platform, class T, SharedState What>
T& one_per_thread() noexcept {
    if constexpr (std::is_same_v<Platform, NativePlatform>) {
        static constinit thread_local void* known = nullptr;
        if (known == nullptr) [[unlikely]] {
            known = AllModules::find(What, sizeof(T), ::pthread_self());
        }
        return *static_cast<T*>(known);
    } else {
        return Platform::template per_thread<T>();
    }
}

} // namespace locklab::detail
