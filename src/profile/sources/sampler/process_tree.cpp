#include "profile/sources/sampler/process_tree.hpp"

#include "profile/sources/sampler/tables.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <elf.h>
#include <sys/stat.h>

namespace locklab {
namespace {

/// Outermost namespace first.
std::vector<unsigned> ids_in(const Descriptor& status) {
    return proc::numbers_after(proc::read_whole(status).value_or(""), "NSpid:");
}

bool runs_32_bit_code(const Descriptor& folder) {
    std::array<char, EI_NIDENT> header{};
    const Descriptor program = proc::open_in(folder, "exe");
    return program && ::read(program.get(), header.data(), header.size()) > 0 &&
           header[EI_CLASS] == ELFCLASS32;
}

} // namespace

Descriptor WatchedProcess::open_file(unsigned thread, const char* name) const {
    return proc::open_in(folder, fmt::format("task/{}/{}", thread, name));
}

std::optional<std::string> WatchedProcess::read_file(const Task& task, const char* name,
                                                     const Descriptor& kept) const {
    return kept ? proc::read_short(kept) : proc::read_short(open_file(task.id, name));
}

proc::Status WatchedProcess::status_of(const Task& task) const {
    return proc::read_status(folder, fmt::format("task/{}", task.id));
}

std::optional<proc::SchedulerTimes> WatchedProcess::times_of(const Task& task) const {
    const std::optional<std::string> text = read_file(task, "schedstat", task.schedstat);
    return text ? std::optional(proc::parse_schedstat(*text)) : std::nullopt;
}

std::optional<proc::BlockedCall> WatchedProcess::call_of(const Task& task) const {
    const std::optional<std::string> text = read_file(task, "syscall", task.syscall);
    return text ? proc::parse_syscall(*text) : std::nullopt;
}

bool WatchedProcess::has_run_since_look(const Task& task) const {
    return task.times && times_of(task) != task.times;
}

ProcessTree::ProcessTree(unsigned root, bool only_descendants, std::size_t kept_open,
                         Modules& modules, Tables& tables)
    : root_(root), kept_open_(kept_open), modules_(&modules), tables_(&tables),
      proc_(proc::open_in({}, "/proc")), load_(proc::open_in(proc_, "loadavg")) {
    if (!only_descendants) {
        add(root, false);
        root_ = 0; // Its number may be given to another process once it has ended.
    }
}

void ProcessTree::describe(WatchedProcess& process) {
    if (!process.is_outsider) {
        sampled::Process& record = tables_->process(process.id);
        record.name = process.status.name;
        record.is_watched = true;
        record.is_like_a_thread = process.status.is_like_a_thread;
        record.awaits_termination = process.status.catches_termination;
    }
}

void ProcessTree::add(unsigned id, bool is_outsider) {
    Descriptor folder = proc::open_in(proc_, std::to_string(id));
    const proc::Status status = proc::read_status(folder, ".");
    if (status.state == '?' || processes_.contains(id)) {
        return;
    }
    const std::vector<unsigned> ids = ids_in(proc::open_in(folder, "status"));
    struct stat space{};
    ::fstatat(folder.get(), "ns/pid", &space, 0);
    const bool is_32_bit = runs_32_bit_code(folder);
    const auto added = processes_.emplace(
        id, WatchedProcess{.id = id,
                           .folder = std::move(folder),
                           .memory = {*modules_, id, ids.empty() ? id : ids.back()},
                           .status = status,
                           .pid_namespace = space.st_ino,
                           .is_in_another_namespace = ids.size() > 1,
                           .is_outsider = is_outsider,
                           .is_32_bit = is_32_bit});
    describe(added.first->second);
    tables_->evidence().processes_seen += is_outsider ? 0 : 1;
}

void ProcessTree::add_outsider(unsigned process) {
    add(process, true);
    refresh(true);
}

void ProcessTree::find_children() {
    std::set<unsigned> unrelated;
    std::multimap<unsigned, unsigned> by_parent;
    for (const unsigned id : proc::numbers_in(proc_, ".")) {
        if (processes_.contains(id) || std::cmp_equal(id, ::getpid())) {
            continue;
        }
        unrelated.insert(id);
        if (!unrelated_.contains(id)) {
            by_parent.emplace(proc::read_status(proc_, std::to_string(id)).parent, id);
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
    unrelated_ = std::move(unrelated);
}

void ProcessTree::update_status(WatchedProcess& process) {
    const proc::Status status = proc::read_status(process.folder, ".");
    if (status.state == '?') {
        return;
    }
    if (status.stack_start != process.status.stack_start && status.stack_start != 0) {
        process.memory.forget();
        process.is_32_bit = runs_32_bit_code(process.folder);
        for (auto& [id, task] : process.tasks) {
            task.known_stacks.clear();
            task.robust_list.reset();
            task.has_final_name = false;
        }
    }
    cpu_ns_ += process.is_outsider ? 0 : std::max(0.0, status.cpu_ns - process.status.cpu_ns);
    process.status = status;
    describe(process);
}

void ProcessTree::update_tasks(WatchedProcess& process) {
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
                                                ? ids_in(process.open_file(id, "status"))
                                                : std::vector<unsigned>{};
        task.id = id;
        task.inner_id = inner.empty() ? id : inner.back();
        task.record = process.is_outsider ? 0 : tables_->add_thread(process.id, id);
        if (++task_count_ <= kept_open_) {
            task.schedstat = process.open_file(id, "schedstat");
            task.syscall = process.open_file(id, "syscall");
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
        WatchedProcess& process = entry->second;
        if (is_stale || std::ranges::none_of(process.tasks, is_live)) {
            update_status(process);
            update_tasks(process);
        }
        const auto live = std::ranges::find_if(process.tasks, is_live);
        if (live == process.tasks.end()) {
            unrelated_.insert(entry->first); // It may stay in /proc as a zombie.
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

FoundTask ProcessTree::find(const WatchedProcess& from, unsigned inner_id) {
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
