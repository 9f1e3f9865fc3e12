#include "profile/native/flow.hpp"

#include <algorithm>
#include <set>

namespace locklab {

std::vector<Instruction> reachable_from(const FunctionCode& code, std::uint64_t address,
                                        const InstructionTest& stops) {
    using Kind = Instruction::Kind;
    std::vector<Instruction> found;
    std::set<std::uint64_t> seen;
    const auto visit = [&](std::uint64_t next) {
        if (const auto at = code.find(next); at != code.end() && seen.insert(next).second) {
            found.push_back(at->second);
        }
    };
    visit(address);
    // It grows as it is walked.
    for (std::size_t at = 0; at < found.size();) {
        const Instruction instruction = found[at++];
        if (instruction.kind == Kind::leave || stops(instruction)) {
            continue;
        }
        if (instruction.kind != Kind::jump) {
            visit(instruction.end());
        }
        if (instruction.kind == Kind::jump || instruction.kind == Kind::branch) {
            visit(instruction.target.value_or(0));
        }
    }
    return found;
}

bool always_follows(const FunctionCode& code, const InstructionTest& is_earlier,
                    const InstructionTest& is_later) {
    const std::vector<Instruction> before =
        reachable_from(code, code.empty() ? 0 : code.begin()->first, is_earlier);
    return std::ranges::any_of(before, is_earlier) && std::ranges::none_of(before, is_later);
}

std::optional<Instruction> retried_after(const FunctionCode& code, std::uint64_t return_address,
                                         const InstructionTest& is_try) {
    // Room for a deadline's arithmetic and a back-off's, and not for real work.
    constexpr std::size_t nearest = 80;
    const std::vector<Instruction> after = reachable_from(code, return_address, is_try);
    const auto near = std::span(after).first(std::min(after.size(), nearest));
    const auto attempt = std::ranges::find_if(near, is_try);
    if (attempt == near.end()) {
        return std::nullopt;
    }
    const auto is_branch = [](const Instruction& one) {
        return one.kind == Instruction::Kind::branch;
    };
    const Instruction test = [&] {
        const std::vector<Instruction> run = reachable_from(code, attempt->end(), is_branch);
        return run.empty() ? Instruction{} : run.back();
    }();
    const auto leads_back = [&](std::uint64_t address) {
        return std::ranges::count(reachable_from(code, address, is_try), return_address,
                                  &Instruction::end) != 0;
    };
    return is_branch(test) && leads_back(test.end()) != leads_back(test.target.value_or(0))
               ? std::optional(*attempt)
               : std::nullopt;
}

} // namespace locklab
