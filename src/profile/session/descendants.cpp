#include "profile/session/descendants.hpp"

#include "profile/target/proc_files.hpp"

#include <csignal>
#include <vector>

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace locklab {
namespace {

struct Process {
    pid_t id;
    std::string name;
};

std::multimap<pid_t, Process> processes_by_parent() {
    std::multimap<pid_t, Process> processes;
    const Descriptor all = proc::open_in({}, "/proc");
    for (const unsigned id : proc::numbers_in(all, ".")) {
        const proc::Status status = proc::read_status(all, std::to_string(id));
        processes.emplace(static_cast<pid_t>(status.parent),
                          Process{static_cast<pid_t>(id), status.name});
    }
    return processes;
}

bool have_children() {
    siginfo_t ignored{};
    return ::waitid(P_ALL, 0, &ignored, WEXITED | WNOHANG | WNOWAIT) == 0;
}

} // namespace

std::map<pid_t, std::string> descendants_except(const std::set<pid_t>& children) {
    if (!have_children()) {
        return {};
    }
    const std::multimap<pid_t, Process> processes = processes_by_parent();
    std::map<pid_t, std::string> found;
    for (std::vector<pid_t> parents{::getpid()}; !parents.empty();) {
        const auto [first, last] = processes.equal_range(parents.back());
        parents.pop_back();
        for (auto entry = first; entry != last; ++entry) {
            const Process& child = entry->second;
            if (!children.contains(child.id) && found.emplace(child.id, child.name).second) {
                parents.push_back(child.id);
            }
        }
    }
    return found;
}

Descendants::Descendants() {
    for (const auto& [id, name] : descendants_except()) {
        earlier_children_.insert(id);
    }
    ::prctl(PR_SET_CHILD_SUBREAPER, 1);
}

Descendants::~Descendants() {
    ::prctl(PR_SET_CHILD_SUBREAPER, 0);
}

std::map<pid_t, int> Descendants::reap() {
    std::map<pid_t, int> statuses;
    for (;;) {
        // A look first, since a stop under ptrace is reported here too, and is the tracer's to
        // take.
        siginfo_t child{};
        int status = 0;
        if (::waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) != 0 || child.si_pid == 0 ||
            child.si_code == CLD_TRAPPED || ::waitpid(child.si_pid, &status, WNOHANG) <= 0) {
            return statuses;
        }
        earlier_children_.erase(child.si_pid);
        statuses[child.si_pid] = status;
    }
}

bool Descendants::any_left() const {
    return earlier_children_.empty() ? have_children() : !living().empty();
}

std::map<pid_t, std::string> Descendants::living() const {
    return descendants_except(earlier_children_);
}

void Descendants::kill_all(pid_t first) const {
    if (first > 0) {
        ::kill(first, SIGKILL);
    }
    for (const auto& [id, name] : living()) {
        ::kill(id, SIGKILL);
    }
}

} // namespace locklab
