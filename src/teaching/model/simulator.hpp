/// Simulated cores with private caches. Each runs ordinary code on a fibre, and the one whose clock
/// is earliest always goes next, so a run depends on nothing but its inputs.
#pragma once

#include "teaching/model/directory.hpp"

#include <deque>
#include <functional>
#include <memory>
#include <queue>
#include <unordered_map>
#include <vector>

namespace locklab {

class Simulator {
public:
    /// An access, as it completes.
    struct Event {
        unsigned core;
        Operation operation;
        const void* address;
        /// No misses for a hit.
        Traffic traffic;
        const LineState& line;
    };

    Simulator(std::vector<Cpu> cores, Costs costs, Protocol protocol);
    Simulator(const Simulator&) = delete;
    Simulator& operator=(const Simulator&) = delete;
    ~Simulator();

    /// Runs `program` on every core until all have returned. Throws if they deadlock.
    void run(const std::function<void(unsigned core)>& program,
             std::function<void(const Event&)> observe);

    /// Null outside run(), where memory is just memory.
    static Simulator* running() { return running_instance; }

    // For the program:

    [[nodiscard]] unsigned core() const { return current_; }
    [[nodiscard]] const std::vector<Cpu>& cores() const { return places_; }
    [[nodiscard]] const Costs& costs() const { return costs_; }
    /// In nanoseconds.
    [[nodiscard]] double now() const { return now_; }

    void work_for(double nanoseconds);

    /// From now on every step takes a second, so that waiters get through any hold at once. For
    /// ending a run whose figures are no longer wanted: a fibre in lock() cannot be unwound.
    void hurry() { shortest_step_ = 1e9; }

    /// Returns at the moment that the access takes effect. The caller then performs it.
    void access(const void* address, Operation operation);

    /// One step of a spin-wait. A core that is only rereading its own cache skips ahead to the
    /// moment that one of those lines is touched, which saves simulating every turn of the loop.
    void pause();

private:
    struct Line {
        LineState state;
        bool in_transfer = false;
        /// Cores waiting for their turn to transfer it, first come first served.
        std::deque<unsigned> queue;
        /// Cores that have skipped ahead, with the spin that each was in.
        std::vector<std::pair<unsigned, std::uint64_t>> spinners;
        /// Goes up whenever a core misses on it.
        std::uint64_t version = 0;
    };

    struct Core;

    struct Appointment {
        double time;
        std::uint64_t sequence;
        unsigned core;

        bool operator>(const Appointment& other) const {
            return std::pair(time, sequence) > std::pair(other.time, other.sequence);
        }
    };

    void schedule(unsigned core, double time);
    void suspend();
    Traffic transfer(Line& line, Operation operation);

    static inline Simulator* running_instance = nullptr;

    std::vector<Cpu> places_;
    Costs costs_;
    Protocol protocol_;
    std::vector<std::unique_ptr<Core>> cores_;
    std::unordered_map<std::uintptr_t, Line> lines_;
    std::priority_queue<Appointment, std::vector<Appointment>, std::greater<>> agenda_;
    std::function<void(const Event&)> observe_;
    std::uint64_t sequence_ = 0;
    unsigned current_ = 0;
    double now_ = 0;
    double shortest_step_ = 0;
};

} // namespace locklab
