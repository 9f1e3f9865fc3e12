#include "teaching/model/simulator.hpp"

#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <locklab/arch.hpp>

#include <algorithm>
#include <stdexcept>

namespace locklab {

struct Simulator::Core {
    struct Touch {
        Line* line;
        const void* address;
        std::uint64_t version;

        bool operator==(const Touch&) const = default;
    };

    boost::context::fiber fibre;
    boost::context::fiber scheduler;
    /// The accesses since the last pause, and those of the turn before.
    std::vector<Touch> this_turn;
    std::vector<Touch> last_turn;
    /// Counts the times that it has been woken from skipping ahead.
    std::uint64_t spin = 0;
};

Simulator::Simulator(std::vector<Cpu> cores, Costs costs, Protocol protocol)
    : places_(std::move(cores)), costs_(std::move(costs)), protocol_(protocol) {}

Simulator::~Simulator() = default;

void Simulator::run(const std::function<void(unsigned)>& program,
                    std::function<void(const Event&)> observe) {
    constexpr std::size_t stack_size = 256U << 10U;
    observe_ = std::move(observe);
    for (unsigned index = 0; index < places_.size(); ++index) {
        Core& core = *cores_.emplace_back(std::make_unique<Core>());
        core.fibre = boost::context::fiber(
            std::allocator_arg, boost::context::protected_fixedsize_stack(stack_size),
            [&core, &program, index](boost::context::fiber&& scheduler) {
                core.scheduler = std::move(scheduler);
                program(index);
                return std::move(core.scheduler);
            });
        schedule(index, 0);
    }
    running_instance = this;
    while (!agenda_.empty()) {
        now_ = agenda_.top().time;
        current_ = agenda_.top().core;
        agenda_.pop();
        cores_[current_]->fibre = std::move(cores_[current_]->fibre).resume();
    }
    running_instance = nullptr;
    if (std::ranges::any_of(cores_,
                            [](const auto& core) { return static_cast<bool>(core->fibre); })) {
        // Unwinding a fibre that is stuck inside a noexcept lock() would end the process.
        for (std::unique_ptr<Core>& core : cores_) {
            [[maybe_unused]] const Core* abandoned = core.release();
        }
        throw std::logic_error("the modelled cores deadlocked");
    }
}

void Simulator::schedule(unsigned core, double time) {
    agenda_.push({.time = time, .sequence = sequence_++, .core = core});
}

void Simulator::suspend() {
    Core& core = *cores_[current_];
    core.scheduler = std::move(core.scheduler).resume();
}

void Simulator::work_for(double nanoseconds) {
    nanoseconds = std::max(nanoseconds, shortest_step_);
    if (agenda_.empty() || now_ + nanoseconds < agenda_.top().time) {
        now_ += nanoseconds;
        return;
    }
    schedule(current_, now_ + nanoseconds);
    suspend();
}

Traffic Simulator::transfer(Line& line, Operation operation) {
    if (std::exchange(line.in_transfer, true)) {
        line.queue.push_back(current_);
        suspend();
    }
    const LineState::Miss miss = line.state.price(current_, operation, places_, costs_);
    work_for(miss.cost);

    ++line.version;
    for (const auto& [core, spin] : std::exchange(line.spinners, {})) {
        if (cores_[core]->spin == spin) {
            ++cores_[core]->spin;
            schedule(core, now_ + costs_.pause);
        }
    }
    line.in_transfer = !line.queue.empty();
    if (line.in_transfer) {
        schedule(line.queue.front(), now_);
        line.queue.pop_front();
    }
    return miss.traffic;
}

void Simulator::access(const void* address, Operation operation) {
    Line& line = lines_[reinterpret_cast<std::uintptr_t>(address) / arch::line_size];
    if (line.state.is_hit(current_, operation)) {
        work_for(operation == Operation::atomic ? costs_.local_atomic : costs_.hit);
    }
    // Asked again, since the line may have gone in the meantime.
    const Traffic traffic =
        line.state.is_hit(current_, operation) ? Traffic{} : transfer(line, operation);
    line.state.apply(current_, operation, protocol_);
    // A spin-wait's turn is short. Anything longer is the core's real work.
    constexpr std::size_t longest_turn = 16;
    if (std::vector<Core::Touch>& turn = cores_[current_]->this_turn; turn.size() <= longest_turn) {
        turn.push_back({.line = &line, .address = address, .version = line.version});
    }
    observe_({.core = current_,
              .operation = operation,
              .address = address,
              .traffic = traffic,
              .line = line.state});
}

void Simulator::pause() {
    // Another core must miss on a line before it can change it. So after two equal turns with no
    // miss by anyone, every further turn will be the same until there is one.
    Core& core = *cores_[current_];
    constexpr std::size_t most_touches = 2;
    const bool is_idle = !core.this_turn.empty() && core.this_turn.size() <= most_touches &&
                         core.this_turn == core.last_turn &&
                         std::ranges::all_of(core.this_turn, [](const Core::Touch& touch) {
                             return touch.line->version == touch.version;
                         });
    core.last_turn = std::exchange(core.this_turn, {});
    if (!is_idle) {
        work_for(costs_.pause);
        return;
    }
    for (const Core::Touch& touch : core.last_turn) {
        touch.line->spinners.emplace_back(current_, core.spin);
    }
    suspend();
}

} // namespace locklab
