/// A workload that does what its parameter `does` says, most of it wrong.
#include <locklab/workload.hpp>

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <stdexcept>
#include <thread>

namespace {

class Odd {
public:
    enum class Behaviour {
        count,
        pause,
        nest,
        nest_thrice,
        crash,
        raise,
        hang,
        stray,
        miscount,
        upgrade
    };

    static constexpr std::array parameters{
        locklab_parameter{"does",
                          "count|pause|nest|nest-thrice|crash|throw|hang|stray|miscount|upgrade",
                          nullptr},
        locklab_parameter{"pause", "5ms", "once, in the operation `at`"},
        locklab_parameter{"at", "500", nullptr}};

    explicit Odd(locklab::WorkloadSetup& setup)
        : behaviour_(static_cast<Behaviour>(setup.parameter<int>("does"))),
          pause_(setup.parameter<long>("pause")), at_(setup.parameter<unsigned>("at")) {
        setup.make_locks(3);
    }

    void operate(locklab::WorkloadThread& thread) {
        if (behaviour_ == Behaviour::count) {
            thread.exclusive([&] { ++total_; });
        } else if (behaviour_ == Behaviour::upgrade) {
            thread.shared([] {});
            thread.exclusive([&] { ++total_; });
        } else {
            thread.exclusive(behaviour_ == Behaviour::stray ? 3 : 0, [&] { misbehave(thread); });
        }
    }

    [[nodiscard]] std::string audit(std::uint64_t operations) const {
        return total_ == operations ? "" : "the total is off";
    }

private:
    void misbehave(locklab::WorkloadThread& thread) {
        total_ += behaviour_ == Behaviour::miscount ? 2 : 1;
        if (behaviour_ == Behaviour::pause && total_ == at_) {
            std::this_thread::sleep_for(pause_);
        } else if (behaviour_ == Behaviour::nest) {
            thread.shared(1, [] {});
        } else if (behaviour_ == Behaviour::nest_thrice) {
            thread.exclusive(1, [&] { thread.exclusive(2, [] {}); });
        } else if (behaviour_ == Behaviour::crash) {
            std::raise(SIGSEGV);
        } else if (behaviour_ == Behaviour::raise) {
            throw std::runtime_error("out of order");
        } else if (behaviour_ == Behaviour::hang) {
            std::this_thread::sleep_for(std::chrono::hours(1));
        }
    }

    Behaviour behaviour_;
    std::chrono::nanoseconds pause_;
    unsigned at_;
    alignas(128) std::uint64_t total_ = 0;
};

} // namespace

LOCKLAB_WORKLOAD("odd", Odd)
