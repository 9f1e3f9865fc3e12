#include "bench/catalog/entries.hpp"

namespace locklab {
namespace {

template <class... Definitions>
std::vector<WorkloadInfo> describe_all(WorkloadList<Definitions...> /*workloads*/) {
    return {Definitions::info()...};
}

template <class... Definitions>
std::map<std::string, Program, std::less<>>
compile_all(WorkloadList<Definitions...> /*workloads*/) {
    return {{Definitions::info().name, Program{.make = WorkloadOf<Definitions>::make,
                                               .timed = run_loop<Definitions, Indirect>,
                                               .watched = run_loop<Definitions, Indirect>}}...};
}

} // namespace

const std::vector<WorkloadInfo>& all_workloads() {
    static const std::vector<WorkloadInfo> workloads = describe_all(AllWorkloads{});
    return workloads;
}

LockEntry describe_lock(const LockInfo& info) {
    return {.name = std::string(info.name),
            .family = std::string(info.family),
            .order = std::string(info.order),
            .waiting = std::string(info.waiting),
            .choose = std::string(info.choose),
            .origin = std::string(info.name)};
}

LockEntry missing_entry(const LockInfo& info, std::string_view package) {
    LockEntry entry = describe_lock(info);
    entry.unavailable = "not built; install " + std::string(package) + " and build again";
    return entry;
}

LockEntry make_entry(const LockInfo& info, LockType type, std::initializer_list<Loop> timed_loops) {
    LockEntry entry = describe_lock(info);
    entry.has_shared_side = type.calls.has_shared_side();
    entry.type = std::move(type);
    static const auto indirect_programs = compile_all(AllWorkloads{});
    entry.programs = indirect_programs;
    auto workload = all_workloads().begin();
    for (const Loop loop : timed_loops) {
        entry.programs.at((workload++)->name).timed = loop;
    }
    return entry;
}

} // namespace locklab
