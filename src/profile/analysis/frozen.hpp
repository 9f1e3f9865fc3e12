/// How things stood when the watch ended: which threads had long stopped moving, and who held what.
#pragma once

#include "profile/analysis/queues.hpp"

#include <map>
#include <set>
#include <vector>

namespace locklab {

class FrozenThreads {
public:
    using ThreadId = sampled::ThreadId;

    FrozenThreads(const Scene& scene, const Queues& queues);

    /// Those whose last wait is long, and far longer than waits there have been.
    [[nodiscard]] const std::set<ThreadId>& frozen() const { return frozen_; }
    [[nodiscard]] bool is_frozen(ThreadId thread) const { return frozen_.contains(thread); }
    /// Whether all its threads are frozen, or only keep house.
    [[nodiscard]] bool is_still(unsigned process) const { return still_.contains(process); }

    /// The threads that are alive at the end.
    [[nodiscard]] const std::map<unsigned, std::vector<ThreadId>>& by_process() const {
        return by_process_;
    }
    [[nodiscard]] const std::vector<ThreadId>& threads_of(unsigned process) const;

    [[nodiscard]] const sampled::Sleep& sleep_of(ThreadId thread) const {
        return scene_.sleep(scene_.total(thread).sleep);
    }
    [[nodiscard]] const WaitQueue& queue_of(ThreadId thread) const {
        return queues_.of(scene_.total(thread).sleep);
    }
    [[nodiscard]] bool is_main(ThreadId thread) const {
        return scene_.thread(thread).id == scene_.thread(thread).process;
    }
    [[nodiscard]] bool wants_a_lock(ThreadId thread) const;
    /// It will go on by itself.
    [[nodiscard]] bool is_in_one_nap(ThreadId thread) const;
    /// The holders of what it waits for, as last seen. For a thread's end, that thread.
    [[nodiscard]] const std::set<ThreadId>& awaited_by(ThreadId thread) const;

    /// When it last made progress. Timeouts, and signals that find nothing changed, are none.
    [[nodiscard]] std::uint64_t since_of(const sampled::ThreadTotal& total) const;
    [[nodiscard]] bool is_long(std::uint64_t since_ns) const;

private:
    void find_last_holders();
    [[nodiscard]] bool has_frozen(const sampled::ThreadTotal& total) const;

    const Scene& scene_;
    const Queues& queues_;
    std::map<sampled::StackId, std::uint64_t> longest_ended_;
    std::map<sampled::ResourceId, std::set<ThreadId>> holders_;
    std::map<unsigned, std::vector<ThreadId>> by_process_;
    std::set<ThreadId> frozen_;
    std::set<unsigned> still_;
};

} // namespace locklab
