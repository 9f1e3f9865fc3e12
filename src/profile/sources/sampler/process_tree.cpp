#include "profile/sources/sampler/process_tree.hpp"

#include "profile/sources/sampler/sample_log.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <sys/stat.h>

namespace locklab {
namespace {

std::optional<proc::Status> status_in(const Descriptor& folder, const std::string& name) {
    const auto text = proc::read_short(proc::open_in(folder, name));
    return text ? std::optional(proc::parse_stat(*text)) : std::nullopt;
}

/// Outermost namespace first.
std::vector<unsigned> ids_in(const Descriptor& status) {
    return proc::numbers_after(proc::read_whole(status).value_or(""), "NSpid:");
}

samples::SeenProcess as_seen(unsigned id, const proc::Status& status) {
    return {.id = id, .name = status.name, .is_like_a_thread = status.is_like_a_thread};
}

} // namespace

ProcessTree::ProcessTree(unsigned root, bool only_descendants, Modules& modules, SampleLog& log)
    : root_(root), modules_(&modules), log_(&log), proc_(proc::open_in({}, "/proc")),
      load_(proc::open_in(proc_, "loadavg")) {
    if (!only_descendants) {
        add(root, false);
        root_ = 0; // Its number may be given to a stranger once it has ended.
    }
}

Descriptor ProcessTree::open_file(const Process& process, unsigned thread, const char* name) {
    return proc::open_in(process.folder, fmt::format("task/{}/{}", thread, name));
}

void ProcessTree::add(unsigned id, bool is_outsider) {
    Descriptor folder = proc::open_in(proc_, std::to_string(id));
    const std::optional<proc::Status> status = status_in(folder, "stat");
    if (!status || processes_.contains(id)) {
        return;
    }
    const std::vector<unsigned> ids = ids_in(proc::open_in(folder, "status"));
    struct stat space{};
    ::fstatat(folder.get(), "ns/pid", &space, 0);
    processes_.emplace(id, Process{.id = id,
                                   .folder = std::move(folder),
                                   .memory = {*modules_, id, ids.empty() ? id : ids.back()},
                                   .status = *status,
                                   .pid_namespace = space.st_ino,
                                   .is_in_another_namespace = ids.size() > 1,
                                   .is_outsider = is_outsider});
    if (!is_outsider) {
        log_->add_process(as_seen(id, *status));
    }
}

void ProcessTree::add_outsider(unsigned process) {
    add(process, true);
    refresh(true);
}

void ProcessTree::find_children() {
    std::set<unsigned> strangers;
    std::multimap<unsigned, unsigned> by_parent;
    for (const unsigned id : proc::numbers_in(proc_, ".")) {
        if (processes_.contains(id) || std::cmp_equal(id, ::getpid())) {
            continue;
        }
        strangers.insert(id);
        if (const auto status = strangers_.contains(id)
                                    ? std::nullopt
                                    : status_in(proc_, fmt::format("{}/stat", id))) {
            by_parent.emplace(status->parent, id);
        }
    }
    std::vector<unsigned> parents(root_ == 0 ? 0 : 1, root_);
    for (const auto& [id, process] : processes_) {
        if (!process.is_outsider) {
            parents.push_back(id);
        }
    }
    for (std::size_t at = 0; at < parents.size(); ++at) {
        for (auto [child, end] = by_parent.equal_range(parents[at]); child != end; ++child) {
            add(child->second, false);
            parents.push_back(child->second);
        }
    }
    strangers_ = std::move(strangers);
}

void ProcessTree::update_status(Process& process) {
    const std::optional<proc::Status> status = status_in(process.folder, "stat");
    if (!status) {
        return;
    }
    if (status->stack_start != process.status.stack_start && status->stack_start != 0) {
        process.memory.forget();
    }
    if (status->name != process.status.name ||
        status->is_like_a_thread != process.status.is_like_a_thread) {
        log_->update_process(as_seen(process.id, *status));
    }
    cpu_ns_ += process.is_outsider ? 0 : std::max(0.0, status->cpu_ns - process.status.cpu_ns);
    process.status = *status;
}

void ProcessTree::update_tasks(Process& process) {
    constexpr std::size_t most_kept_open = 200;
    std::vector<unsigned> ids = proc::numbers_in(process.folder, "task");
    std::ranges::sort(ids);
    // One that is missing here is not ended for that: a listing can skip some while others exit.
    std::erase_if(process.tasks, [&](const auto& entry) {
        return entry.second.has_ended && !std::ranges::binary_search(ids, entry.first);
    });
    for (const unsigned id : ids) {
        const auto [entry, is_new] = process.tasks.try_emplace(id);
        if (!is_new) {
            continue;
        }
        Task& task = entry->second;
        const std::vector<unsigned> inner = process.is_in_another_namespace
                                                ? ids_in(open_file(process, id, "status"))
                                                : std::vector<unsigned>{};
        task.id = id;
        task.inner_id = inner.empty() ? id : inner.back();
        task.record = log_->add_thread(process.id, id, process.is_outsider);
        if (++task_count_ <= most_kept_open) {
            task.schedstat = open_file(process, id, "schedstat");
            task.syscall = open_file(process, id, "syscall");
        }
    }
}

void ProcessTree::refresh(bool is_thorough) {
    const std::string load = proc::read_short(load_).value_or("");
    const std::string last_id = load.substr(load.rfind(' ') + 1);
    const bool is_stale = std::exchange(last_id_made_, last_id) != last_id || is_thorough;
    if (is_stale) {
        find_children();
    }
    const auto is_live = [](const auto& entry) { return !entry.second.has_ended; };
    std::size_t count = 0;
    for (auto entry = processes_.begin(); entry != processes_.end();) {
        Process& process = entry->second;
        if (is_stale || std::ranges::none_of(process.tasks, is_live)) {
            update_status(process);
            update_tasks(process);
        }
        const auto live = std::ranges::find_if(process.tasks, is_live);
        if (live == process.tasks.end()) {
            strangers_.insert(entry->first); // It may stay in /proc as a zombie.
            entry = processes_.erase(entry);
            continue;
        }
        process.memory.reach_through(live->first);
        count += process.tasks.size();
        ++entry;
    }
    task_count_ = count;
}

bool ProcessTree::has_ended() const {
    return std::ranges::all_of(processes_,
                               [](const auto& entry) { return entry.second.is_outsider; });
}

FoundTask ProcessTree::find(const Process& from, unsigned inner_id) {
    for (auto& [id, process] : processes_) {
        if (process.pid_namespace != from.pid_namespace) {
            continue;
        }
        const auto found =
            process.is_in_another_namespace
                ? std::ranges::find(process.tasks, inner_id,
                                    [](const auto& entry) { return entry.second.inner_id; })
                : process.tasks.find(inner_id);
        if (found != process.tasks.end() && !found->second.has_ended) {
            return {.process = &process, .task = &found->second};
        }
    }
    return {};
}

} // namespace locklab
