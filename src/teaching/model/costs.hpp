/// What each kind of access costs in the model.
#pragma once

#include "machine/system/topology.hpp"
#include "result/result.hpp"

#include <map>
#include <string>

namespace locklab {

/// In nanoseconds.
struct TransferCosts {
    /// Of a line that another cache holds Modified or Exclusive. A store or an atomic costs the
    /// same when it has to invalidate copies that far away.
    double load = 0;
    double store = 0;
    double atomic = 0;
    double shared_load = 0;
};

struct Costs {
    /// Where the figures come from, for the report.
    std::string origin;
    double hit = 0;
    /// An atomic on a line that the core already owns.
    double local_atomic = 0;
    /// Gaining the right to write a Shared line that nobody else has.
    double upgrade = 0;
    double memory = 0;
    /// One step of a spin-wait.
    double pause = 0;
    std::map<Distance, TransferCosts> transfers{};

    /// The Xeon E7-8867L of David, Guerraoui and Trigonakis, SOSP 2013.
    static Costs of_lecture();

    /// From a `locklab latency` result. It has transfers only for the distances measured.
    static Costs measured(const Result& latency, const std::string& file);
};

} // namespace locklab
