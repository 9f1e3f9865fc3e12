/// What lies where in a watched process.
#pragma once

#include "profile/native/modules.hpp"
#include "profile/target/proc_files.hpp"

#include <chrono>
#include <cstring>

namespace locklab {

using Instant = std::chrono::steady_clock::time_point;

/// The same for one byte of shared memory in every process that maps it.
struct MemoryKey {
    static constexpr std::uint64_t shared_bit = std::uint64_t{1} << 48U;

    /// The process, or for shared memory a hash of the file with `shared_bit` set.
    std::uint64_t space = 0;
    std::uint64_t address = 0;

    auto operator<=>(const MemoryKey&) const = default;

    [[nodiscard]] bool is_shared() const { return (space & shared_bit) != 0; }
};

class AddressSpace {
public:
    AddressSpace(Modules& modules, unsigned process, unsigned inner_id);

    /// The main thread may end before the others, and its files in /proc then show nothing.
    void reach_through(unsigned thread) { thread_ = thread; }
    /// After an exec.
    void forget();

    [[nodiscard]] std::size_t read(std::uint64_t address, std::span<std::uint8_t> into) const;

    template <class T>
    [[nodiscard]] std::optional<T> read(std::uint64_t address) const {
        std::array<std::uint8_t, sizeof(T)> bytes{};
        return read(address, bytes) == bytes.size() ? std::optional(std::bit_cast<T>(bytes))
                                                    : std::nullopt;
    }

    /// `is_sure` says that it must be code, so that the map is read again if it is not there.
    ModuleAddress code_at(std::uint64_t address, bool is_sure = true);
    /// No module for the heap and stacks.
    ModuleAddress data_at(std::uint64_t address);
    /// `may_be_shared` has the map read again if the address is in no shared region.
    MemoryKey key_of(std::uint64_t address, bool may_be_shared);
    bool is_recorders_memory(std::uint64_t address);

private:
    const proc::Region* region_at(std::uint64_t address, bool may_reload);
    Module* open_module(const proc::Region& code);
    ModuleAddress in_module(const proc::Region& code, std::uint64_t address);
    [[nodiscard]] Descriptor open_folder() const;

    Modules* modules_;
    unsigned process_;
    unsigned inner_id_;
    unsigned thread_;
    std::vector<proc::Region> regions_;
    /// By the start and inode of a region of code.
    std::map<std::pair<std::uint64_t, std::uint64_t>, Module*> mapped_;
    Instant next_reload_;
    std::chrono::nanoseconds between_reloads_{};
};

} // namespace locklab
