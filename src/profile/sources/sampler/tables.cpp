#include "profile/sources/sampler/tables.hpp"

#include "base/text/strings.hpp"

#include <algorithm>

namespace locklab {
namespace {

using namespace sampled;

constexpr std::size_t most_processes = 12'000;
constexpr std::size_t most_calls = 120'000;
constexpr std::size_t most_work_stacks = 512;
constexpr std::size_t most_resources = 16'384;
constexpr std::size_t most_files = 4096;
constexpr std::size_t most_sleeps = 32'768;

// Spaces that no process or shared file has.
constexpr std::uint64_t overflow_space = std::uint64_t{1} << 40U;
constexpr std::uint64_t file_space = std::uint64_t{1} << 41U;

std::set<StackId> stacks_in_use(const Evidence& evidence) {
    std::set<StackId> used;
    const auto add_stacks = [&](const auto& rows) {
        for (const auto& row : rows) {
            used.insert(row.stack);
        }
    };
    const auto add_sleeps = [&](const auto& rows) {
        for (const auto& row : rows) {
            used.insert(evidence.sleeps[row.sleep].stack);
        }
    };
    add_sleeps(evidence.totals.sleeps);
    add_stacks(evidence.totals.samples);
    for (const Round& round : evidence.rounds) {
        add_stacks(round.holdings);
        add_stacks(round.writes);
    }
    for (const Standstill& standstill : evidence.standstills) {
        add_sleeps(standstill.blocked);
    }
    return used;
}

} // namespace

Evidence with_names(UnnamedEvidence unnamed) {
    Evidence& evidence = unnamed.evidence;
    evidence.stacks.resize(unnamed.stacks.size());
    for (const StackId id : stacks_in_use(evidence)) {
        evidence.stacks[id] = frames_of(*unnamed.stacks[id], true);
    }
    for (std::size_t id = 0; id < unnamed.variables.size(); ++id) {
        const auto [module, address] = unnamed.variables[id];
        if (const auto symbol =
                module == nullptr ? std::nullopt : module->symbols(true).symbol_at(address)) {
            Resource& resource = evidence.resources[id];
            resource.symbol = symbol->name;
            resource.offset = symbol->offset;
            resource.module = module->name();
            resource.variable = address - symbol->offset;
        }
    }
    return std::move(evidence);
}

UnnamedEvidence Tables::copy() const {
    UnnamedEvidence unnamed{.evidence = evidence_, .stacks = stacks_, .variables = {}};
    for (const ResourceState& state : states_) {
        unnamed.variables.push_back(state.variable);
    }
    return unnamed;
}

sampled::Process& Tables::process(unsigned id) {
    if (!processes_.contains(id) && processes_.size() >= most_processes) {
        is_full_ = true;
        return unkept_;
    }
    const auto [entry, is_new] = processes_.try_emplace(id, evidence_.processes.size());
    if (is_new) {
        evidence_.processes.push_back({.id = id});
    }
    return evidence_.processes[entry->second];
}

ThreadId Tables::add_thread(unsigned process, unsigned id) {
    ++evidence_.threads_seen;
    evidence_.threads.push_back({.thread = ++last_thread_, .process = process, .id = id});
    return last_thread_;
}

void Tables::name_thread(ThreadId thread, std::string name) {
    const auto found = std::ranges::lower_bound(evidence_.threads, thread, {}, &Thread::thread);
    if (found != evidence_.threads.end() && found->thread == thread) {
        found->name = std::move(name);
    }
}

StackId Tables::add_stack(AddressSpace& memory, std::span<const std::uint64_t> calls,
                          bool is_work) {
    std::vector<ModuleAddress> stack;
    for (const std::uint64_t address : calls) {
        if (const ModuleAddress place = memory.code_at(address); place.module != nullptr) {
            stack.push_back(place);
        }
    }
    if (is_work && work_stacks_ >= most_work_stacks && !stack_ids_.contains(stack)) {
        stack.resize(std::min<std::size_t>(stack.size(), 2));
    }
    if (const auto found = stack_ids_.find(stack); found != stack_ids_.end()) {
        return found->second;
    }
    if (is_work ? ++work_stacks_ > 3 * most_work_stacks : calls_kept_ >= most_calls) {
        is_full_ = is_full_ || !is_work;
        return 0;
    }
    calls_kept_ += stack.size();
    for (const auto [module, address] : stack) {
        if (!module->is_system() && marked_.insert(module).second) {
            if (auto markers = module->binary().defined_among(runtime_markers());
                !markers.empty()) {
                evidence_.markers[module->name()] = std::move(markers);
            }
        }
    }
    const auto added = stack_ids_.emplace(std::move(stack), stacks_.size()).first;
    stacks_.push_back(&added->first);
    return added->second;
}

const StackMeaning& Tables::meaning(StackId id) {
    const auto [entry, is_new] = meanings_.try_emplace(id);
    if (is_new) {
        entry->second = meaning_of(frames_of(*stacks_.at(id), false), evidence_.markers);
    }
    return entry->second;
}

ResourceId Tables::find_memory(MemoryKey key) const {
    const auto found = resource_ids_.find(key);
    return found == resource_ids_.end() ? 0 : found->second;
}

ResourceId Tables::add_resource(MemoryKey key, Resource resource, ResourceState state) {
    resource.space = key.space;
    resource.address = key.address;
    resource.is_shared = key.is_shared();
    evidence_.resources.push_back(std::move(resource));
    states_.push_back(state);
    return resource_ids_[key] = static_cast<ResourceId>(states_.size() - 1);
}

/// Those that find no room are one for each stack that they are used at.
ResourceId Tables::overflow(ResourceKind kind, StackId stack) {
    constexpr std::uint64_t apart = 256;
    const MemoryKey key{.space = overflow_space + static_cast<unsigned>(kind),
                        .address = stack * apart};
    const ResourceId id = find_memory(key);
    return id != 0 ? id : add_resource(key, {.kind = kind}, {});
}

ResourceId Tables::add_memory(AddressSpace& memory, MemoryKey key, std::uint64_t address,
                              std::optional<ResourceKind> kind, StackId stack) {
    const ResourceId last = find_memory(key);
    if (last != 0 && (!kind || !states_[last].is_kind_known || resource(last).kind == kind)) {
        resource(last).kind = kind.value_or(resource(last).kind);
        states_[last].is_kind_known |= kind.has_value();
        return last;
    }
    if (states_.size() - files_ >= most_resources) {
        is_full_ = true;
        return overflow(kind.value_or(ResourceKind::word), stack);
    }
    return add_resource(key,
                        {.kind = kind.value_or(ResourceKind::word),
                         .generation = last == 0 ? 0 : resource(last).generation + 1},
                        {.variable = memory.data_at(address), .is_kind_known = kind.has_value()});
}

ResourceId Tables::add_file(ResourceKind kind, std::uint64_t inode, const std::string& path,
                            StackId stack) {
    const MemoryKey key{.space =
                            file_space + static_cast<unsigned>(kind) +
                            (path.empty() ? 0 : std::hash<std::string>()(path) % overflow_space),
                        .address = inode % (std::uint64_t{1} << 60U)};
    if (const ResourceId id = find_memory(key); id != 0) {
        return id;
    }
    // A server's connections come and go. Those at one stack are alike, and the first stands for
    // all.
    if (files_ >= most_files) {
        is_full_ = is_full_ || kind != ResourceKind::socket;
        return overflow(kind, stack);
    }
    ++files_;
    return add_resource(key, {.kind = kind, .symbol = printable(path)}, {});
}

void Tables::note_value(ResourceId id, std::uint32_t value) {
    resource(id).has_one_value &=
        std::exchange(states_.at(id).value, value).value_or(value) == value;
}

SleepId Tables::add_sleep(const Sleep& sleep) {
    if (const auto found = sleep_ids_.find(sleep); found != sleep_ids_.end()) {
        return found->second;
    }
    if (evidence_.sleeps.size() >= most_sleeps) {
        is_full_ = true;
        return unplaced_sleep;
    }
    evidence_.sleeps.push_back(sleep);
    return sleep_ids_[sleep] = static_cast<SleepId>(evidence_.sleeps.size() - 1);
}

} // namespace locklab
