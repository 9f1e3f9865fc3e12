/// The stacks, resources and sleeps of a watch, each kept once. Every table has a limit.
#pragma once

#include "profile/evidence/evidence.hpp"
#include "profile/native/address_space.hpp"
#include "profile/runtimes/runtimes.hpp"

#include <set>

namespace locklab {

/// Evidence whose stacks and variables are still addresses.
struct UnnamedEvidence {
    sampled::Evidence evidence;
    /// They stay the tables'.
    std::vector<const std::vector<ModuleAddress>*> stacks;
    std::vector<ModuleAddress> variables;
};

/// Gives names to what the totals, rounds and standstills refer to. That can take seconds, and so
/// is not for the thread that samples.
sampled::Evidence with_names(UnnamedEvidence unnamed);

class Tables {
public:
    /// It has no names for stacks and variables, and no totals or rounds.
    sampled::Evidence& evidence() { return evidence_; }
    [[nodiscard]] UnnamedEvidence copy() const;

    /// Whether anything has had to go without its detail.
    [[nodiscard]] bool is_full() const { return is_full_; }

    /// A record that nothing keeps, if there is no room.
    sampled::Process& process(unsigned id);
    sampled::ThreadId add_thread(unsigned process, unsigned id);
    void name_thread(sampled::ThreadId thread, std::string name);

    /// Plain work has a small table of its own, and keeps fewer frames once that is full.
    sampled::StackId add_stack(AddressSpace& memory, std::span<const std::uint64_t> calls,
                               bool is_work = false);
    /// With only the names that are quick to find.
    const StackMeaning& meaning(sampled::StackId id);

    /// 0 if it is not yet known.
    [[nodiscard]] sampled::ResourceId find_memory(MemoryKey key) const;
    /// With no `kind` it is whatever was last at that address. With another than that, it is new.
    sampled::ResourceId add_memory(AddressSpace& memory, MemoryKey key, std::uint64_t address,
                                   std::optional<sampled::ResourceKind> kind,
                                   sampled::StackId stack);
    /// A pipe, a socket or a locked file.
    sampled::ResourceId add_file(sampled::ResourceKind kind, std::uint64_t inode,
                                 const std::string& path, sampled::StackId stack);
    void note_value(sampled::ResourceId id, std::uint32_t value);
    sampled::Resource& resource(sampled::ResourceId id) { return evidence_.resources.at(id); }

    sampled::SleepId add_sleep(const sampled::Sleep& sleep);
    [[nodiscard]] const sampled::Sleep& sleep(sampled::SleepId id) const {
        return evidence_.sleeps.at(id);
    }

private:
    struct ResourceState {
        ModuleAddress variable{};
        bool is_kind_known = false;
        std::optional<std::uint32_t> value{};
    };

    sampled::ResourceId add_resource(MemoryKey key, sampled::Resource resource,
                                     ResourceState state);
    sampled::ResourceId overflow(sampled::ResourceKind kind, sampled::StackId stack);

    sampled::Evidence evidence_;
    bool is_full_ = false;
    sampled::ThreadId last_thread_ = 0;
    std::map<unsigned, std::size_t> processes_;
    sampled::Process unkept_;
    std::map<std::vector<ModuleAddress>, sampled::StackId> stack_ids_{{{}, 0}};
    std::vector<const std::vector<ModuleAddress>*> stacks_{&stack_ids_.begin()->first};
    std::size_t calls_kept_ = 0;
    std::size_t work_stacks_ = 0;
    std::set<const Module*> marked_;
    std::map<sampled::StackId, StackMeaning> meanings_;
    std::map<MemoryKey, sampled::ResourceId> resource_ids_;
    std::vector<ResourceState> states_{ResourceState{}};
    std::size_t files_ = 0;
    std::map<sampled::Sleep, sampled::SleepId> sleep_ids_;
};

} // namespace locklab
