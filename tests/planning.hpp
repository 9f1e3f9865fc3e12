/// Plans from a few flags, for tests.
#pragma once

#include "bench/plan/plan.hpp"
#include "machine/system/host.hpp"

#include <map>
#include <string>

namespace locklab {

using FlagList = std::map<std::string, std::string>;

inline Settings settings_of(const FlagList& flags) {
    Settings settings;
    for (const auto& [key, list] : flags) {
        settings.add(key, list, "--" + key);
    }
    return settings;
}

/// Two nodes of two caches of four cores, with siblings numbered as Linux does: 0 and 16.
inline const Topology& two_sockets() {
    static const Topology topology =
        load_topology("pack:2 numa:1 l3:2 core:4 pu:2(indexes=2*16:1*2)");
    return topology;
}

inline Plan plan_of(const FlagList& flags, const Topology& topology = two_sockets()) {
    return make_plan({}, settings_of(flags), topology);
}

} // namespace locklab
