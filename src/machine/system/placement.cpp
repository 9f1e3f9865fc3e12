#include "machine/system/placement.hpp"

#include "base/text/spelling.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace locklab {
namespace {

using Groups = std::vector<std::vector<Cpu>>;

const std::vector<std::string>& placement_names() {
    static const std::vector<std::string> names{"compact", "scatter", "smt", "none"};
    return names;
}

std::vector<Cpu> concatenate(const Groups& groups) {
    std::vector<Cpu> cpus;
    for (const std::vector<Cpu>& group : groups) {
        cpus.insert(cpus.end(), group.begin(), group.end());
    }
    return cpus;
}

/// The first CPU of every group, then the second of every group, and so on.
Groups transpose(const Groups& groups) {
    Groups layers;
    for (const std::vector<Cpu>& group : groups) {
        layers.resize(std::max(layers.size(), group.size()));
        for (std::size_t rank = 0; rank < group.size(); ++rank) {
            layers[rank].push_back(group[rank]);
        }
    }
    return layers;
}

/// Each layer has at most one CPU of a core.
Groups sibling_layers(const std::vector<Cpu>& cpus) {
    return transpose(group_cpus(cpus, &Cpu::core));
}

} // namespace

std::string to_string(Placement placement) {
    return placement == Placement::listed
               ? "listed"
               : placement_names().at(static_cast<std::size_t>(placement));
}

Placement parse_placement(std::string_view text) {
    return static_cast<Placement>(choose("placement", text, placement_names()));
}

std::vector<Cpu> placement_order(const std::vector<Cpu>& cpus, Placement placement) {
    if (placement == Placement::none || placement == Placement::listed) {
        return cpus;
    }
    if (placement == Placement::smt) {
        return concatenate(group_cpus(cpus, &Cpu::core));
    }
    Groups layers = sibling_layers(cpus);
    if (placement == Placement::scatter) {
        for (std::vector<Cpu>& layer : layers) {
            Groups packages = group_cpus(layer, &Cpu::package);
            for (std::vector<Cpu>& package : packages) {
                package = concatenate(transpose(group_cpus(package, &Cpu::node)));
            }
            layer = concatenate(transpose(packages));
        }
    }
    return concatenate(layers);
}

std::vector<unsigned> default_thread_counts(const std::vector<Cpu>& cpus) {
    const std::vector<Cpu> cores = sibling_layers(cpus).front();
    std::set<std::size_t> counts{1,
                                 std::min<std::size_t>(2, cpus.size()),
                                 group_cpus(cores, &Cpu::cache).front().size(),
                                 group_cpus(cores, &Cpu::node).front().size(),
                                 group_cpus(cores, &Cpu::package).front().size(),
                                 cores.size(),
                                 cpus.size()};
    // Ten counts fill a table's width, and keep the largest machines' default run short.
    constexpr std::size_t most_counts = 10;
    for (std::size_t power = 4; power < cpus.size() && counts.size() < most_counts; power *= 2) {
        const auto above = counts.lower_bound(power);
        const bool adds_a_point = 2 * *above >= 3 * power && 2 * power >= 3 * *std::prev(above);
        if (adds_a_point) {
            counts.insert(power);
        }
    }
    return {counts.begin(), counts.end()};
}

} // namespace locklab
