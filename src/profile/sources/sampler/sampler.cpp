#include "profile/sources/sampler/sampler.hpp"

#include "base/stats/random.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "profile/sources/sampler/cpu_samples.hpp"
#include "profile/sources/sampler/gaps.hpp"
#include "profile/sources/sampler/holders.hpp"
#include "profile/sources/sampler/looks.hpp"
#include "profile/sources/sampler/standstill.hpp"
#include "profile/target/cpu_limit.hpp"
#include "profile/target/file_limit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <thread>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace samples;
using Duration = Instant::duration;

Duration own_cpu_time() {
    timespec time{};
    ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

/// The part of one CPU that looking may take: more for more threads, and on a larger machine.
double allowance(std::size_t threads) {
    const double cpus = std::clamp(std::thread::hardware_concurrency(), 2U, 16U);
    return std::min(0.15, (0.006 * cpus) + (3e-5 * static_cast<double>(threads)));
}

} // namespace

class ProcessSampler::Loop {
public:
    Loop(unsigned root, bool only_descendants)
        : root_(root), rights_(Rights::over(root)), throttling_(read_throttling(root)),
          watch_(root, only_descendants), cpu_(watch_) {
        // Signals are for the thread that supervises.
        sigset_t all;
        sigset_t before;
        ::sigfillset(&all);
        ::pthread_sigmask(SIG_SETMASK, &all, &before);
        thread_ = std::thread([this] { run_and_catch(); });
        ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
    }
    Loop(const Loop&) = delete;
    Loop& operator=(const Loop&) = delete;
    ~Loop() { stop(); }

    [[nodiscard]] bool has_ended() const { return has_ended_; }

    Standstill take_standstill() {
        const std::scoped_lock hold(mutex_);
        return std::exchange(standstill_, {});
    }

    void stop() {
        if (thread_.joinable()) {
            const std::unique_lock hold(mutex_);
            is_stopping_ = true;
            stopping_.notify_one();
        }
        if (thread_.joinable()) {
            thread_.join();
        }
    }

    Samples finish() {
        stop();
        if (failure_) {
            std::rethrow_exception(failure_);
        }
        Samples samples = watch_.log.finish();
        add_gaps(samples);
        return samples;
    }

private:
    void run_and_catch() {
        try {
            run();
        } catch (...) {
            failure_ = std::current_exception();
            has_ended_ = true;
        }
    }

    void run() {
        watch_.started = std::chrono::steady_clock::now();
        Instant next_round = watch_.started;
        while (
            sleep_until(std::min(next_round, cpu_.next_drain(std::chrono::steady_clock::now())))) {
            if (std::chrono::steady_clock::now() < next_round) {
                cpu_.drain();
                continue;
            }
            const Duration before = own_cpu_time();
            take_round();
            next_round = std::chrono::steady_clock::now() + pause_after(own_cpu_time() - before);
        }
        cpu_.drain(true);
        looks_.look_round(true);
        survey(std::chrono::steady_clock::now());
        watch_.tree.refresh(true);
        watch_.log.samples().wall_ns =
            nanoseconds_in(std::chrono::steady_clock::now() - watch_.started);
        note_throttling();
        watch_.tree.processes().clear();
    }

    /// Returns false once it is to stop.
    bool sleep_until(Instant time) {
        std::unique_lock hold(mutex_);
        return !stopping_.wait_until(hold, time, [this] { return is_stopping_; });
    }

    void take_round() {
        const Instant now = std::chrono::steady_clock::now();
        const bool is_time_to_survey = now >= next_survey_;
        watch_.tree.refresh(is_time_to_survey);
        has_ended_ = watch_.tree.has_ended();
        // Before the looks, as only a probe that is on tells whether a holder is preempted.
        cpu_.begin_burst(std::chrono::steady_clock::now());
        looks_.look_round(false);
        // Holders first, as their locks change hands by the microsecond.
        for (const WaitedWord& word : waited_words(watch_)) {
            note_holders(watch_, word);
            watch_.last_stir = now;
        }
        cpu_.drain();
        cpu_.open_probes(now);
        if (is_time_to_survey) {
            next_survey_ = now + 350ms;
            survey(now);
        }
    }

    void survey(Instant now) {
        Standstill standstill = find_standstill(watch_, now);
        const std::scoped_lock hold(mutex_);
        standstill_ = std::move(standstill);
    }

    /// Random, so that the looks cannot fall in step with the program.
    Duration pause_after(Duration cost) {
        // A round that opens a file or finds a thousand threads says nothing of the next.
        usual_cost_ += (std::min<Duration>(cost, (3 * usual_cost_) + 100us) - usual_cost_) / 4;
        // Looks only explain sleep, and each can preempt a thread that others are spinning on.
        const bool is_calm = std::chrono::steady_clock::now() - watch_.last_stir > 20ms;
        const double pause_ns =
            std::clamp(nanoseconds_in(usual_cost_) / allowance(watch_.tree.task_count()),
                       is_calm ? 50e6 : 8e6, 400e6);
        const double jitter = 0.5 + (static_cast<double>(random_.below(1000)) / 1000);
        const std::chrono::nanoseconds pause(static_cast<std::int64_t>(pause_ns * jitter));
        // With thousands of threads the costly rounds are no exception, and are paid for in full.
        return watch_.tree.task_count() > 1000 ? std::max<Duration>(pause, 6 * cost) : pause;
    }

    void note_throttling() {
        Samples& samples = watch_.log.samples();
        for (const auto& [cgroup, time] : read_throttling(root_)) {
            const auto before = throttling_.find(cgroup);
            if (before != throttling_.end() && time - before->second > samples.throttled_ns) {
                samples.throttled_ns = time - before->second;
                samples.throttling_cgroup = cgroup;
            }
        }
    }

    void add_gaps(Samples& samples) {
        double cpu_ns = 0;
        for (const Thread& thread : samples.threads) {
            cpu_ns += thread.cpu_ns;
        }
        if (looks_.refusal() != 0) {
            samples.gaps.push_back(unseen_sleeps(looks_.refusal(), rights_));
        }
        if (cpu_.refusal() != 0 && samples.probed_cpu_ns <= cpu_ns / 2) {
            samples.gaps.push_back(unseen_cpu(cpu_.refusal(), rights_));
        }
        if (const double all_ns = watch_.tree.cpu_ns(); all_ns > 2e8 && cpu_ns < 0.7 * all_ns) {
            samples.gaps.push_back(
                {.of = Gap::Of::short_threads,
                 .text = fmt::format("{} of the CPU time went to threads that ended too soon to be "
                                     "sampled",
                                     format_percent(1 - (cpu_ns / all_ns)))});
        }
        for (auto& [key, module] : watch_.modules) {
            if (module.binary().has_section(".go.buildinfo")) {
                samples.gaps.push_back(
                    {.of = Gap::Of::goroutines,
                     .text =
                         module.name() +
                         " is a Go program, whose goroutines wait for a sync.Mutex or a channel "
                         "inside Go's runtime, out of sight; call "
                         "runtime.SetMutexProfileFraction, and read its mutex profile with `go "
                         "tool pprof`"});
            }
        }
    }

    RaisedFileLimit file_limit_;
    unsigned root_;
    Rights rights_;
    std::map<std::string, double> throttling_;
    Watch watch_;
    Looks looks_{watch_};
    CpuSamples cpu_;
    Random random_{1};
    Duration usual_cost_{};
    Instant next_survey_;
    std::exception_ptr failure_;
    std::atomic<bool> has_ended_{false};

    std::mutex mutex_;
    std::condition_variable stopping_;
    bool is_stopping_ = false;
    Standstill standstill_;
    std::thread thread_;
};

ProcessSampler::ProcessSampler(unsigned root, bool only_descendants)
    : loop_(std::make_unique<Loop>(root, only_descendants)) {}

ProcessSampler::~ProcessSampler() = default;

bool ProcessSampler::has_ended() const {
    return loop_->has_ended();
}

Standstill ProcessSampler::take_standstill() {
    return loop_->take_standstill();
}

void ProcessSampler::stop() {
    loop_->stop();
}

Samples ProcessSampler::finish() {
    return loop_->finish();
}

} // namespace locklab
