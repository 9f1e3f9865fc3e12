/// An executable or a library: its code, and its tables for unwinding. Addresses are the file's
/// own.
#pragma once

#include "base/os/descriptor.hpp"
#include "profile/native/instruction.hpp"

#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

struct Elf;
struct Dwarf;
struct Dwarf_CFI_s;

namespace locklab {

/// How to get from a frame to its caller's. Offsets are from the caller's stack pointer.
struct UnwindRule {
    /// The caller's stack pointer is this register plus `base_offset`.
    unsigned base = 0;
    std::uint64_t base_offset = 0;
    /// Absent where the value is still in its register.
    std::optional<std::uint64_t> return_address_at{};
    std::optional<std::uint64_t> frame_pointer_at{};
    bool is_outermost = false;
    /// The kernel made this frame to run a signal's handler, and the rest does not apply.
    bool is_signal_frame = false;
};

class Binary {
public:
    /// A file that is not ELF for this processor has no code and no rules.
    explicit Binary(Descriptor file);
    Binary(const Binary&) = delete;
    Binary& operator=(const Binary&) = delete;
    ~Binary();

    [[nodiscard]] const Descriptor& file() const { return file_; }
    [[nodiscard]] bool is_usable() const { return !segments_.empty(); }
    [[nodiscard]] bool has_section(std::string_view name) const;
    /// Those of `names` that it defines as functions.
    [[nodiscard]] std::vector<std::string>
    defined_among(std::span<const std::string_view> names) const;

    /// The address of the executable page at this offset in the file.
    [[nodiscard]] std::optional<std::uint64_t> address_of_code(std::uint64_t file_offset) const;
    /// Whether an address is in the loaded file, with its zeroed data.
    [[nodiscard]] bool covers(std::uint64_t address) const;
    [[nodiscard]] std::vector<std::uint8_t> read(std::uint64_t address, std::size_t size) const;
    /// Where the executable segment around an address starts.
    [[nodiscard]] std::optional<std::uint64_t> code_start(std::uint64_t address) const;

    const std::optional<UnwindRule>& rule_at(std::uint64_t address);
    /// From the index of the unwind tables, so it needs no symbols.
    std::optional<std::uint64_t> function_start(std::uint64_t address);

private:
    struct Segment {
        std::uint64_t address;
        std::uint64_t offset;
        std::uint64_t file_size;
        std::uint64_t size;
        bool is_code;
    };

    [[nodiscard]] const Segment* segment_at(std::uint64_t address) const;
    std::optional<UnwindRule> find_rule(std::uint64_t address);

    Descriptor file_;
    Elf* elf_ = nullptr;
    Dwarf_CFI_s* eh_frame_ = nullptr;
    /// Opened only for code that .eh_frame does not cover, such as Go's.
    std::optional<Dwarf*> dwarf_;
    std::vector<Segment> segments_;
    std::optional<Segment> frame_index_;
    std::vector<std::uint64_t> function_starts_;
    std::unordered_map<std::uint64_t, std::optional<UnwindRule>> rules_;
};

} // namespace locklab
