#include "bench/engine/trial_board.hpp"

#include <algorithm>
#include <memory>

namespace locklab {
namespace {

/// A vector's contents without its pointer, which would mean nothing in another process.
template <class T, std::size_t Capacity>
class FixedList {
public:
    void assign(std::span<const T> items) {
        size_ = std::min(items.size(), Capacity);
        std::ranges::copy(items.first(size_), items_.begin());
    }

    template <class Container>
    [[nodiscard]] Container as() const {
        const auto items = std::span(items_).first(std::min(size_, Capacity));
        return {items.begin(), items.end()};
    }

private:
    std::array<T, Capacity> items_{};
    std::size_t size_ = 0;
};

/// The kernel's own limit.
constexpr std::size_t most_nodes = 1024;

} // namespace

struct TrialBoard::Header {
    enum class State { running, failing, posted };

    std::atomic<State> state{State::running};
    std::atomic<std::uint64_t> steps{0};
    std::atomic<double> expected_silence{0};
    FixedList<char, 64> step;
    std::atomic<std::uint64_t> steps_at_step{0};

    bool has_failed = false;
    TrialFailure::Kind failure{};
    FixedList<char, 1024> reason;

    Nanoseconds window{};
    bool disturbed = false;
    FixedList<Count, most_events> counts;
    Observation observation;
    Latencies latencies;
    SampleCounts samples;
    std::uint64_t lost_updates = 0;
    FixedList<unsigned, most_nodes> memory_nodes;
};

TrialBoard::TrialBoard(unsigned threads)
    : memory_(Mapping::shared_with_children(sizeof(Header) + (threads * sizeof(ThreadRecord)))),
      header_(new (memory_.bytes().data()) Header),
      records_(reinterpret_cast<ThreadRecord*>(header_ + 1), threads) {
    static_assert(std::is_trivially_copyable_v<ThreadRecord> &&
                  alignof(Header) >= alignof(ThreadRecord));
}

void TrialBoard::note_progress(Nanoseconds expected_silence) const {
    header_->expected_silence = expected_silence.count();
    ++header_->steps;
}

void TrialBoard::note_step(std::string_view step, Nanoseconds allowance) const {
    header_->step.assign(step);
    note_progress(allowance);
    header_->steps_at_step = header_->steps.load();
}

std::string TrialBoard::step() const {
    return header_->steps_at_step == header_->steps ? header_->step.as<std::string>() : "";
}

void TrialBoard::post(const Trial& trial) const {
    header_->window = trial.window;
    header_->disturbed = trial.disturbed;
    header_->counts.assign(trial.counts);
    header_->observation = trial.observation;
    header_->latencies = trial.latencies;
    header_->samples = trial.samples;
    header_->lost_updates = trial.lost_updates;
    header_->memory_nodes.assign(trial.memory_nodes);
    std::ranges::uninitialized_copy(trial.threads, records_);
    header_->state = Header::State::posted;
}

void TrialBoard::fail(TrialFailure::Kind kind, std::string_view reason) const {
    while (header_->state.exchange(Header::State::failing) != Header::State::running) {
        ::pause(); // Another thread is already ending the process.
    }
    header_->failure = kind;
    header_->reason.assign(reason);
    header_->has_failed = true;
    ::_exit(0);
}

TrialBoard::Progress TrialBoard::progress() const {
    return {.steps = header_->steps, .expected_silence = Nanoseconds(header_->expected_silence)};
}

std::optional<TrialOutcome> TrialBoard::outcome() const {
    if (header_->has_failed) {
        return TrialOutcome{
            .failure = {{.kind = header_->failure, .reason = header_->reason.as<std::string>()}}};
    }
    if (header_->state != Header::State::posted) {
        return std::nullopt;
    }
    return TrialOutcome{
        .trial = {.window = header_->window,
                  .disturbed = header_->disturbed,
                  .threads = {records_.begin(), records_.end()},
                  .counts = header_->counts.as<std::vector<Count>>(),
                  .observation = header_->observation,
                  .latencies = header_->latencies,
                  .samples = header_->samples,
                  .lost_updates = header_->lost_updates,
                  .memory_nodes = header_->memory_nodes.as<std::vector<unsigned>>()}};
}

} // namespace locklab
