#include "machine/system/topology.hpp"

#include <algorithm>
#include <iterator>
#include <map>

namespace locklab {

std::string to_string(Distance distance) {
    return std::array{"smt-sibling", "same-l3", "same-node", "other-node", "other-socket"}.at(
        static_cast<std::size_t>(distance));
}

std::vector<Cpu> Topology::allowed_cpus() const {
    std::vector<Cpu> allowed;
    std::ranges::copy_if(cpus, std::back_inserter(allowed), &Cpu::allowed);
    return allowed;
}

const Cpu* Topology::find_cpu(unsigned id) const {
    const auto found = std::ranges::find(cpus, id, &Cpu::id);
    return found == cpus.end() ? nullptr : &*found;
}

const NumaNode* Topology::find_node(unsigned id) const {
    const auto found = std::ranges::find(nodes, id, &NumaNode::id);
    return found == nodes.end() ? nullptr : &*found;
}

std::vector<unsigned> sorted_ids(const std::vector<Cpu>& cpus) {
    std::vector<unsigned> ids(cpus.size());
    std::ranges::transform(cpus, ids.begin(), &Cpu::id);
    std::ranges::sort(ids);
    return ids;
}

template <class Key>
std::vector<std::vector<Cpu>> group_cpus(const std::vector<Cpu>& cpus, Key Cpu::* member) {
    std::vector<std::vector<Cpu>> groups;
    std::map<Key, std::size_t> group_of;
    for (const Cpu& cpu : cpus) {
        const auto [entry, is_new] = group_of.try_emplace(cpu.*member, groups.size());
        if (is_new) {
            groups.emplace_back();
        }
        groups[entry->second].push_back(cpu);
    }
    return groups;
}

template std::vector<std::vector<Cpu>> group_cpus(const std::vector<Cpu>&, unsigned Cpu::*);
template std::vector<std::vector<Cpu>> group_cpus(const std::vector<Cpu>&,
                                                  std::optional<unsigned> Cpu::*);

} // namespace locklab
