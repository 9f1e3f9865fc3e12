/// From the names that users type to the code that runs.
#pragma once

#include "bench/harness/workload.hpp"

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace locklab {

enum class LockRole {
    lock,
    /// Does one workload's job without a lock.
    alternative,
    /// `none`: shows the harness's own cost, and is never ranked.
    unprotected,
};

struct LockEntry {
    std::string name;
    std::string family;
    std::string order;
    std::string waiting;
    std::string choose;
    LockRole role = LockRole::lock;
    /// False if each operation is a call into other code, which costs a nanosecond or two.
    bool inlined = true;
    /// Why it cannot run here, with the fix. Empty if it can.
    std::string unavailable{};
    /// What it is under any label: its name in the catalog, or its plugin's path.
    std::string origin{};
    LockType type{};
    /// For a plugin, in place of `type`. To be called in a trial's process only.
    std::function<LockType()> load_type{};
    /// By workload name.
    std::map<std::string, Program, std::less<>> programs{};
    bool has_shared_side = false;

    [[nodiscard]] bool is_plugin() const { return static_cast<bool>(load_type); }

    /// Null if it does not run that work.
    [[nodiscard]] const Program* program_for(const WorkloadInfo& workload) const;
};

using LockHandle = std::shared_ptr<const LockEntry>;

const std::vector<LockHandle>& all_locks();
const std::vector<WorkloadInfo>& all_workloads();

/// Not in the catalog. Their throughput tracks the machine's, for spinning and for sleeping.
const LockHandle& spinning_reference();
const LockHandle& sleeping_reference();

/// In catalog order.
std::vector<std::string> lock_families();

/// By name, or by a plugin's path, perhaps after "LABEL=". Throws if there is none.
const WorkloadInfo& find_workload(std::string_view name);

struct LockChoice {
    LockHandle lock;
    /// Asked for by its own name, and not as one of a family.
    bool by_name;
};

/// One item of --locks: a name, a family, "all" or a plugin's path, perhaps after "LABEL=".
struct LockRequest {
    std::optional<std::string> label;
    std::string target;
    bool is_path = false;
};

LockRequest parse_lock_request(std::string_view text);

/// The locks that one item of --locks stands for.
std::vector<LockChoice> find_locks(std::string_view text);

} // namespace locklab
