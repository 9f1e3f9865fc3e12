#include "profile/sources/sampler/sampler.hpp"

#include "base/text/format.hpp"
#include "profile/evidence/journal.hpp"
#include "profile/sources/sampler/cpu_samples.hpp"
#include "profile/sources/sampler/gaps.hpp"
#include "profile/sources/sampler/holders.hpp"
#include "profile/sources/sampler/looks.hpp"
#include "profile/sources/sampler/pace.hpp"
#include "profile/sources/sampler/standstill.hpp"
#include "profile/sources/sampler/wakers.hpp"
#include "profile/target/cpu_limit.hpp"
#include "profile/target/file_limit.hpp"

#include <fmt/format.h>
#include <locklab/arch.hpp>

#include <algorithm>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <thread>

#include <sched.h>

namespace locklab {
namespace {

using namespace std::chrono_literals;
using namespace sampled;

/// Those that any of the first few threads may run on, as each may be pinned to one of its own.
unsigned count_cpus(Watch& watch) {
    constexpr std::size_t most_asked = 64;
    // Room for 16,384 CPUs.
    using Mask = std::array<unsigned long, 256>;
    Mask all{};
    std::size_t asked = 0;
    watch.for_each_task([&](const WatchedProcess&, const Task& task) {
        if (Mask own{}; asked++ < most_asked &&
                        ::sched_getaffinity(static_cast<pid_t>(task.id), sizeof own,
                                            reinterpret_cast<cpu_set_t*>(own.data())) == 0) {
            std::ranges::transform(all, own, all.begin(), std::bit_or());
        }
    });
    unsigned count = 0;
    for (const unsigned long word : all) {
        count += static_cast<unsigned>(std::popcount(word));
    }
    return count;
}

} // namespace

class ProcessSampler::Loop {
public:
    Loop(unsigned root, bool only_descendants, std::chrono::nanoseconds stall)
        : root_(root), rights_(Rights::over(root)), throttling_(read_throttling(root)),
          watch_(root, only_descendants, DescriptorShares(file_limit_.limit())), pace_(stall) {
        watch_.tables.evidence().stall_ns = static_cast<std::uint64_t>(stall.count());
        watch_.tables.evidence().line_size = arch::line_size;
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

    std::optional<UnnamedEvidence> take_standstill() {
        if (!has_new_standstill_.exchange(false)) {
            return std::nullopt;
        }
        const std::scoped_lock hold(mutex_);
        UnnamedEvidence copy = watch_.tables.copy();
        copy.evidence.standstills = {standstill_};
        return copy;
    }

    void keep(const Standstill& standstill) {
        const std::scoped_lock hold(mutex_);
        watch_.tables.evidence().standstills.push_back(standstill);
    }

    UnnamedEvidence copy(std::optional<std::chrono::nanoseconds> window) {
        const std::scoped_lock hold(mutex_);
        if (failure_) {
            std::rethrow_exception(failure_);
        }
        UnnamedEvidence copy = watch_.tables.copy();
        const double from_ns = window ? nanoseconds_in(last_round_ - watch_.started - *window) : 0;
        journal_.copy_to(copy.evidence, static_cast<std::uint64_t>(std::max(from_ns, 0.0)));
        add_gaps(copy.evidence);
        return copy;
    }

private:
    /// It holds the mutex but while it pauses.
    void run_and_catch() {
        std::unique_lock hold(mutex_);
        try {
            run(hold);
        } catch (...) {
            failure_ = std::current_exception();
            has_ended_ = true;
        }
    }

    void run(std::unique_lock<std::mutex>& hold) {
        using Clock = std::chrono::steady_clock;
        watch_.started = Clock::now();
        watch_.tables.evidence().started_ms =
            static_cast<std::uint64_t>(std::chrono::system_clock::now().time_since_epoch() / 1ms);
        Instant next_round = watch_.started;
        cpu_time_at_pause_ = own_cpu_time();
        while (!stopping_.wait_until(hold, std::min(next_round, cpu_.next_drain(Clock::now())),
                                     [this] { return is_stopping_; })) {
            if (Clock::now() < next_round) {
                cpu_.drain();
                cpu_time_at_pause_ = own_cpu_time();
                continue;
            }
            const auto cost = take_round(false);
            next_round = Clock::now() + pace_.pause_after(cost, watch_.tree.task_count(),
                                                          last_round_ - watch_.last_change > 20ms,
                                                          has_spare_cpu_);
            cpu_time_at_pause_ = own_cpu_time();
        }
        take_round(true);
        watch_.tree.processes().clear();
    }

    /// Returns the CPU time of the parts that have no budget of their own.
    Instant::duration take_round(bool is_last) {
        looks_.glance();
        const auto before = cpu_time_at_pause_;
        const bool is_time_to_survey = is_last || std::chrono::steady_clock::now() >= next_survey_;
        watch_.tree.refresh(is_time_to_survey);
        has_ended_ = watch_.tree.has_ended();
        const Instant now = last_round_ = std::chrono::steady_clock::now();
        Round& round = watch_.round;
        round.at_ns = static_cast<std::uint64_t>(nanoseconds_in(now - watch_.started));
        round.is_key = is_last || journal_.wants_key_round(round.at_ns);
        // Before the looks, as only a probe that is on tells whether a holder is preempted.
        cpu_.begin_burst(now);
        looks_.look_round(now);
        // Holders first, as their locks change hands by the microsecond.
        note_holders(watch_, now);
        auto cost = own_cpu_time() - before;
        is_last ? wakers_.collect(now, true) : wakers_.step(now);
        const auto resumed = own_cpu_time();
        cpu_.drain(is_last);
        if (!is_last) {
            cpu_.open_probes(now);
        }
        cost += own_cpu_time() - resumed;
        if (round.is_key) {
            note_cpus();
        }
        double wanted = 0;
        for (const Look& look : round.looks) {
            wanted += (static_cast<double>(look.cpu_us) + look.queued_us) /
                      std::max(look.covers_us, 1000U);
        }
        has_spare_cpu_ = wanted < watch_.tables.evidence().cpus - 0.6;
        journal_.add(std::exchange(round, {.number = round.number + 1}), watch_.tables.evidence());
        if (is_time_to_survey) {
            survey(now, is_last);
        }
        return cost;
    }

    void survey(Instant now, bool is_last) {
        // Not at once, as a program that has just started has opened nothing yet.
        if (is_last || now - watch_.started > 100ms) {
            channels_.survey(now, is_last);
        }
        const auto before = own_cpu_time();
        if (Standstill found = find_standstill(watch_, now);
            !found.blocked.empty() && found != standstill_) {
            standstill_ = std::move(found);
            has_new_standstill_ = true;
        }
        next_survey_ = now + std::max<Instant::duration>(350ms, 20 * (own_cpu_time() - before));
    }

    void note_cpus() {
        Evidence& evidence = watch_.tables.evidence();
        const unsigned cpus = count_cpus(watch_);
        evidence.cpus = cpus == 0 ? evidence.cpus : cpus;
        if (const std::optional<double> idle_ns = proc::read_idle_ns(); idle_ns && idle_at_start_) {
            evidence.idle_ns =
                static_cast<std::uint64_t>(std::max(0.0, *idle_ns - *idle_at_start_));
        }
        for (const auto& [cgroup, time] : read_throttling(root_)) {
            const auto before = throttling_.find(cgroup);
            if (before != throttling_.end() &&
                time - before->second > static_cast<double>(evidence.throttled_ns)) {
                evidence.throttled_ns = static_cast<std::uint64_t>(time - before->second);
                evidence.throttling_cgroup = cgroup;
            }
        }
    }

    void add_gaps(Evidence& evidence) {
        double cpu_ns = 0;
        for (const ThreadTotal& thread : evidence.totals.threads) {
            cpu_ns += static_cast<double>(thread.cpu_ns);
        }
        shortage_ = shortage_ != 0 ? shortage_ : proc::take_shortage();
        if (shortage_ != 0 || sleeps_.refusal() != 0) {
            evidence.gaps.push_back(
                unseen_sleeps(shortage_ != 0 ? shortage_ : sleeps_.refusal(), rights_));
        }
        if (cpu_.refusal() != 0 && static_cast<double>(evidence.totals.probed_ns) <= cpu_ns / 2) {
            evidence.gaps.push_back(unseen_cpu(cpu_.refusal(), rights_));
        }
        if (sleeps_.has_met_other_layouts()) {
            evidence.gaps.push_back(unseen_holders());
        }
        if (channels_.lacks_sockets()) {
            evidence.gaps.push_back(unseen_sockets());
        }
        const bool is_whole = evidence.rounds.empty() || evidence.rounds.front().number == 0;
        if (const double all_ns = watch_.tree.cpu_ns();
            is_whole && all_ns > 2e8 && cpu_ns < 0.7 * all_ns) {
            evidence.gaps.push_back(
                {.of = Gap::Of::short_threads,
                 .text = fmt::format(
                     "{} of the CPU time went to threads that ended too soon to be sampled",
                     format_percent(1 - (cpu_ns / all_ns)))});
        }
        if (watch_.tables.is_full() || evidence.totals.is_full || watch_.modules.is_full) {
            evidence.gaps.push_back(
                {.of = Gap::Of::room,
                 .text = watch_.modules.is_full
                             ? "the sampler could keep no more files of code open, so some stacks "
                               "are cut short; raise `ulimit -n`"
                             : "the sampler had no room for some stacks or locks, so part of the "
                               "time has no cause; watch for a shorter time"});
        }
        add_gaps_of_modules(watch_.modules, evidence.gaps);
    }

    RaisedFileLimit file_limit_;
    unsigned root_;
    Rights rights_;
    std::map<std::string, double> throttling_;
    Watch watch_;
    Surroundings surroundings_{watch_.code};
    Channels channels_{watch_};
    Sleeps sleeps_{watch_, channels_, surroundings_};
    Looks looks_{watch_, sleeps_};
    Wakers wakers_{watch_, surroundings_};
    CpuSamples cpu_{watch_};
    Journal journal_;
    Pace pace_;
    Instant::duration cpu_time_at_pause_{};
    bool has_spare_cpu_ = false;
    std::optional<double> idle_at_start_ = proc::read_idle_ns();
    Instant last_round_;
    Instant next_survey_;
    Standstill standstill_;
    int shortage_ = 0;
    std::exception_ptr failure_;
    std::atomic<bool> has_ended_{false};
    std::atomic<bool> has_new_standstill_{false};

    std::mutex mutex_;
    std::condition_variable stopping_;
    bool is_stopping_ = false;
    std::thread thread_;
};

ProcessSampler::ProcessSampler(unsigned root, bool only_descendants, std::chrono::nanoseconds stall)
    : loop_(std::make_unique<Loop>(root, only_descendants, stall)) {}

ProcessSampler::~ProcessSampler() = default;

bool ProcessSampler::has_ended() const {
    return loop_->has_ended();
}

std::optional<Evidence> ProcessSampler::take_standstill() {
    std::optional<UnnamedEvidence> unnamed = loop_->take_standstill();
    return unnamed ? std::optional(with_names(std::move(*unnamed))) : std::nullopt;
}

void ProcessSampler::keep(const Standstill& standstill) {
    loop_->keep(standstill);
}

Evidence ProcessSampler::evidence(std::optional<std::chrono::nanoseconds> window) {
    return with_names(loop_->copy(window));
}

void ProcessSampler::stop() {
    loop_->stop();
}

} // namespace locklab
