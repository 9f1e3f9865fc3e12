/// Machine instructions, reduced to what the sampler asks of them. Capstone decodes them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

struct cs_insn;

namespace locklab {

enum class Isa { x86_64, aarch64 };

Isa native_isa();

/// The general registers, by their DWARF numbers.
struct Registers {
    static constexpr unsigned count = 32;

    std::array<std::uint64_t, count> values{};
    /// A bit for each register whose value is known.
    std::uint64_t known = 0;
    std::uint64_t pc = 0;

    [[nodiscard]] std::optional<std::uint64_t> get(unsigned number) const {
        return number < count && (known >> number & 1U) != 0 ? std::optional(values.at(number))
                                                             : std::nullopt;
    }

    void set(unsigned number, std::uint64_t value) {
        values.at(number) = value;
        known |= std::uint64_t{1} << number;
    }

    void forget(unsigned number) { known &= ~(std::uint64_t{1} << number); }
};

struct RegisterRoles {
    unsigned stack_pointer;
    unsigned frame_pointer;
    /// x86-64 has no such register, but its unwind tables number one.
    unsigned return_address;
    unsigned first_argument;
    unsigned second_argument;
};

constexpr RegisterRoles roles_of(Isa isa) {
    return isa == Isa::x86_64 ? RegisterRoles{7, 6, 16, 5, 4} : RegisterRoles{31, 29, 30, 0, 1};
}

struct MemoryOperand {
    std::optional<unsigned> base{};
    std::optional<unsigned> index{};
    unsigned scale = 1;
    /// With no base it is an address, in the numbering of the instruction's own.
    std::uint64_t displacement = 0;

    bool operator==(const MemoryOperand&) const = default;

    [[nodiscard]] std::uint64_t registers() const {
        return (base ? std::uint64_t{1} << *base : 0) | (index ? std::uint64_t{1} << *index : 0);
    }
};

struct Instruction {
    enum class Kind {
        plain,
        load,
        store,
        /// A hint that the thread is waiting: pause, yield, isb or wfe.
        pause,
        /// Atomic: an exchange or a test-and-set, a compare-and-swap, and any other.
        swap,
        compare_swap,
        update,
        jump,
        branch,
        call,
        system_call,
        /// A return, a trap or an indirect jump.
        leave,
    };

    /// In `reads` and `writes`: any vector or floating-point register.
    static constexpr unsigned other_register = 40;

    std::uint64_t address = 0;
    unsigned size = 0;
    Kind kind = Kind::plain;
    /// Absent where there is none, or it is relative to a segment.
    std::optional<MemoryOperand> memory{};
    /// Of a direct jump, branch or call, or the page that an adrp makes.
    std::optional<std::uint64_t> target{};
    /// The address that an x86-64 lea makes from the program counter.
    std::optional<std::uint64_t> constant{};
    /// A bit for each register.
    std::uint64_t reads = 0;
    std::uint64_t writes = 0;
    /// Bytes by which a push or a subtraction lowers the stack pointer. x86-64 only.
    std::uint64_t stack_growth = 0;

    [[nodiscard]] std::uint64_t end() const { return address + size; }
    [[nodiscard]] bool is_atomic() const { return kind >= Kind::swap && kind <= Kind::update; }
    [[nodiscard]] bool changes_flow() const { return kind >= Kind::jump; }
};

/// Some bytes of a program, and the address of the first.
struct CodeBytes {
    std::uint64_t start = 0;
    std::span<const std::uint8_t> bytes{};
};

class Decoder {
public:
    explicit Decoder(Isa isa);
    Decoder(const Decoder&) = delete;
    Decoder& operator=(const Decoder&) = delete;
    ~Decoder();

    [[nodiscard]] Isa isa() const { return isa_; }

    /// Nothing if the address is outside the code, or holds no instruction.
    std::optional<Instruction> at(const CodeBytes& code, std::uint64_t address);

private:
    Isa isa_;
    std::size_t handle_ = 0;
    cs_insn* decoded_ = nullptr;
};

// One for each processor. `handle` is Capstone's.
Instruction from_x86_64(std::size_t handle, const cs_insn& decoded);
Instruction from_aarch64(std::size_t handle, const cs_insn& decoded);

/// Capstone 4 does not know ARMv8.1's atomics, so all atomics are told by their bits.
std::optional<Instruction> aarch64_atomic(std::uint32_t bits, std::uint64_t address);

} // namespace locklab
