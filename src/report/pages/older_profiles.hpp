/// Profiles of earlier versions stored whole sentences where later ones store the parts. Each
/// function here gives the stored parts if there are any. No other page takes a sentence apart.
#pragma once

#include "result/profile.hpp"

#include <string>
#include <vector>

namespace locklab {

struct Conclusion {
    /// The one that the finding states, or null.
    const Diagnosis* diagnosis = nullptr;
    std::string finding{};
    std::string advice{};
    std::vector<std::string> caveats{};
};

Conclusion conclusion_of(const Profile& profile);

struct DeadlockCause {
    std::string reason{};
    std::string advice{};
};

DeadlockCause cause_of(const Deadlock& deadlock);

/// The site's function, without its line and its callers.
std::string function_of(const CodePlace& place);

} // namespace locklab
