/// What the code around a call says about it. Each answer is worked out once.
#pragma once

#include "profile/evidence/identities.hpp"
#include "profile/native/code_reader.hpp"

namespace locklab {

struct Retried {
    sampled::Retry retry = sampled::Retry::nothing;
    /// The pthread mutex or the word that is tried, if the code has its address. Otherwise 0.
    std::uint64_t address = 0;
};

/// `calls` are return addresses, innermost first.
class Surroundings {
public:
    using Calls = std::span<const std::uint64_t>;

    explicit Surroundings(CodeReader& code) : code_(&code) {}

    /// What a loop around the sleep tries each time, within `depth` frames of the program's own.
    Retried retried(AddressSpace& memory, Calls calls, std::size_t depth);

    /// Whether one of the callers cannot come to this read without having written.
    bool follows_a_write(AddressSpace& memory, Calls calls);

    /// Whether the waker cannot have come to where it is without calling the sleeper's wait.
    bool calls_the_wait(AddressSpace& memory, Calls waker, Calls sleeper);

private:
    /// The module, and an address in the process.
    using Place = ModuleAddress;

    Retried find_retried(AddressSpace& memory, std::uint64_t call);
    bool calls_any(AddressSpace& memory, const Instruction& instruction,
                   std::initializer_list<std::string_view> endings, int depth);

    CodeReader* code_;
    std::map<Place, Retried> retried_;
    std::map<Place, bool> after_writes_;
    std::map<std::pair<Place, std::uint64_t>, bool> after_waits_;
};

/// The first few that are outside the system's libraries.
std::vector<std::uint64_t> own_calls(AddressSpace& memory, Surroundings::Calls calls,
                                     std::size_t most);

} // namespace locklab
