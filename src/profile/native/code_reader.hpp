/// Questions about a watched process's machine code. Each is worked out once.
#pragma once

#include "profile/native/address_space.hpp"
#include "profile/native/flow.hpp"
#include "profile/native/patterns.hpp"

namespace locklab {

class CodeReader {
public:
    CodePattern pattern_at(AddressSpace& memory, std::uint64_t pc);

    /// The function that a loop at `pc` does nothing but call and test. 0 if there is none.
    std::uint64_t repeated_callee(AddressSpace& memory, std::uint64_t pc);

    bool is_return_address(AddressSpace& memory, std::uint64_t address);

    /// The function called just before a return address, past any import stub. 0 if it is unknown.
    std::uint64_t callee_before(AddressSpace& memory, std::uint64_t return_address);

    /// The start of the function around an address. 0 if it is unknown.
    static std::uint64_t function_start(AddressSpace& memory, std::uint64_t address);

    /// Empty if the function that starts there has no name.
    static std::string name_of(AddressSpace& memory, std::uint64_t function);

    /// What the function around an address has put on the stack, by its opening instructions.
    std::uint64_t frame_size(AddressSpace& memory, std::uint64_t address);

    /// With the process's own addresses. It is decoded afresh each time.
    FunctionCode code_around(AddressSpace& memory, std::uint64_t address);

    /// The steps of the function around an address, with the process's own addresses. A call's
    /// `target` is past any import stub, and absent if it is not known.
    const std::vector<Step>& steps_around(AddressSpace& memory, std::uint64_t address);

    /// Whether a function's name has this ending, or that of one within `depth` calls of it. The
    /// system's libraries are not entered. `ending` must outlive the reader.
    bool leads_to(AddressSpace& memory, std::uint64_t function, std::string_view ending, int depth);

private:
    /// In the module's own addresses.
    struct Call {
        bool exists = false;
        std::optional<std::uint64_t> target{};
        std::optional<std::uint64_t> import_entry{};
    };

    static std::uint64_t function_length(AddressSpace& memory, std::uint64_t start);
    const Call& call_before(AddressSpace& memory, std::uint64_t return_address);
    Call call_of(AddressSpace& memory, const Instruction& instruction, std::uint64_t shift);
    static std::uint64_t callee_of(const AddressSpace& memory, const Call& call,
                                   std::uint64_t shift);

    Decoder decoder_{native_isa()};
    std::map<ModuleAddress, CodePattern> patterns_;
    std::map<ModuleAddress, Call> calls_;
    std::map<ModuleAddress, std::optional<std::uint64_t>> repeated_calls_;
    std::map<ModuleAddress, std::uint64_t> frame_sizes_;
    /// By module and the address in the process.
    std::map<ModuleAddress, std::vector<Step>> steps_;
    /// By ending and depth, and then as the steps are.
    std::map<std::pair<std::string_view, int>, std::map<ModuleAddress, bool>> leads_;
};

} // namespace locklab
