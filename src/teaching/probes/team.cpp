#include "teaching/probes/team.hpp"

#include "base/error/error.hpp"

#include <exception>
#include <thread>

namespace locklab {

void run_team(const Host& host, const std::vector<unsigned>& cpus,
              const std::function<void(unsigned)>& work) {
    std::vector<std::exception_ptr> failures(cpus.size());
    std::atomic<std::size_t> pinned = 0;
    std::atomic<bool> abandoned = false;
    const auto member_main = [&](unsigned member) {
        try {
            host.confine_this_thread(std::span(cpus).subspan(member, 1));
            ++pinned;
        } catch (const Error&) {
            failures[member] = std::current_exception();
            abandoned = true;
        }
        while (pinned < cpus.size() && !abandoned) {
            std::this_thread::yield();
        }
        if (!abandoned) {
            work(member);
        }
    };
    std::vector<std::jthread> threads;
    try {
        for (unsigned member = 0; member < cpus.size(); ++member) {
            threads.emplace_back(member_main, member);
        }
    } catch (const std::system_error& error) {
        abandoned = true;
        throw unable(std::string("cannot start a thread: ") + error.what(),
                     "raise `ulimit -u`, or the cgroup's pids.max");
    }
    threads.clear();
    for (const std::exception_ptr& failure : failures) {
        if (failure) {
            std::rethrow_exception(failure);
        }
    }
}

} // namespace locklab
