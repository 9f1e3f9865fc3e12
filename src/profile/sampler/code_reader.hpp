/// Questions about a watched process's machine code. Each is worked out once.
#pragma once

#include "profile/code/patterns.hpp"
#include "profile/sampler/address_space.hpp"

namespace locklab {

struct TakenLocks {
    bool read_lock = false;
    bool semaphore = false;
};

class CodeReader {
public:
    CodePattern pattern_at(AddressSpace& memory, std::uint64_t pc);

    bool is_return_address(AddressSpace& memory, std::uint64_t address);

    /// The function called just before a return address, past any import stub. 0 if it is unknown.
    std::uint64_t callee_before(AddressSpace& memory, std::uint64_t return_address);

    /// The start of the function around an address. 0 if it is unknown.
    static std::uint64_t function_start(AddressSpace& memory, std::uint64_t address);

    /// What the function around an address has put on the stack, by its opening instructions.
    std::uint64_t frame_size(AddressSpace& memory, std::uint64_t address);

    /// The locks that its function takes, and does not release, in the code before a call.
    TakenLocks taken_before(AddressSpace& memory, std::uint64_t return_address);

private:
    /// In the module's own addresses.
    struct Call {
        bool exists = false;
        std::optional<std::uint64_t> target{};
        std::optional<std::uint64_t> import_entry{};
    };

    const Call& call_before(AddressSpace& memory, std::uint64_t return_address);
    std::vector<std::uint64_t> earlier_callees(AddressSpace& memory, std::uint64_t return_address);

    Decoder decoder_{native_isa()};
    std::map<ModuleAddress, CodePattern> patterns_;
    std::map<ModuleAddress, Call> calls_;
    std::map<ModuleAddress, std::uint64_t> frame_sizes_;
    std::map<ModuleAddress, TakenLocks> taken_;
};

} // namespace locklab
