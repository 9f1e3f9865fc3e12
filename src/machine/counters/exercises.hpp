/// Small pieces of work with a known effect on the hardware, to rehearse an event on.
#pragma once

#include "machine/system/topology.hpp"

#include <cstdint>
#include <functional>

namespace locklab {

enum class Exercise {
    nothing,
    /// A loop in registers.
    arithmetic,
    /// Loads of lines that are in no cache.
    memory_loads,
    /// Loads of a line that another core of the same node has just written.
    near_ping_pong,
    /// The same with a core of another socket, where the line also has its home.
    far_ping_pong,
};

/// "a two-core ping-pong".
std::string to_string(Exercise exercise);

/// Counts events around `work`, on the thread that calls it.
using Meter = std::function<void(const std::function<void()>& work)>;

/// Does an exercise under a meter on one CPU, and returns its number of steps: 0 if it cannot be
/// done here. Each `attempt`, from 0, gives a ping-pong another partner.
using Exerciser =
    std::function<std::uint64_t(Exercise, const Cpu&, unsigned attempt, const Meter&)>;

/// On threads of its own, with partners from `cpus`.
Exerciser real_exerciser(std::vector<Cpu> cpus);

} // namespace locklab
