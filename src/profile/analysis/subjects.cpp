#include "profile/analysis/subjects.hpp"

#include "profile/analysis/thresholds.hpp"

namespace locklab {
namespace {

using namespace sampled;

bool has_any(std::string_view text, std::initializer_list<std::string_view> parts) {
    return std::ranges::any_of(
        parts, [&](auto part) { return text.find(part) != std::string_view::npos; });
}

} // namespace

KernelLock kernel_lock_in(const Sleep& sleep) {
    // The kernel names the first function above its locking code, and so a lock by its caller.
    const std::string_view place = sleep.kernel_function;
    // The state is read after the call, and by then a brief wait for the address space is over.
    if ((!sleep.is_uninterruptible && sleep.call != Call::map) ||
        has_any(place, {"folio", "page_bit", "lock_page", "buffer_", "bio", "blk", "block_",
                        "io_sched", "jbd2", "nfs", "rpc"})) {
        return KernelLock::none;
    }
    if (sleep.call == Call::map ||
        has_any(place, {"mmap", "munmap", "mprotect", "_vma", "vma_", "user_addr_fault",
                        "do_page_fault", "exit_mm"}) ||
        (sleep.call == Call::page_fault && place.starts_with("rwsem"))) {
        return KernelLock::address_space;
    }
    if (has_any(place, {"fdget_pos", "f_pos"})) {
        return KernelLock::file_offset;
    }
    if (has_any(place, {"write_iter", "xfs_ilock", "inode_lock", "open_last_lookups", "path_openat",
                        "do_unlinkat", "filename_create", "lookup_slow", "walk_component",
                        "lock_rename", "iterate_dir", "do_truncate"})) {
        return KernelLock::inode;
    }
    return has_any(place, {"rwsem", "mutex", "_lock", "lock_", "pipe_"}) ? KernelLock::other
                                                                         : KernelLock::none;
}

Subjects::Subjects(const Scene& scene)
    : scene_(&scene), main_stacks_(scene.evidence().resources.size()),
      stands_alone_(main_stacks_.size()) {
    std::map<ResourceId, std::map<StackId, double>> times;
    const auto add = [&](StackId stack, ResourceId resource, std::uint64_t time_ns) {
        if (resource != 0) {
            times[resource][stack] +=
                scene.meaning(stack, resource).user ? 1 + static_cast<double>(time_ns) : 0;
        }
    };
    for (const SleepTotal& total : scene.totals().sleeps) {
        add(scene.sleep(total.sleep).stack, scene.sleep(total.sleep).resource, total.time_ns);
    }
    for (const SampleTotal& total : scene.totals().samples) {
        add(total.stack, total.resource, total.weight_ns);
    }
    std::map<std::string, double> by_function;
    for (const auto& [resource, by_stack] : times) {
        const StackId stack = main_stacks_[resource] = largest_in(by_stack);
        by_function[scene.waiting_function(stack, resource)] += by_stack.at(stack);
    }
    for (const auto& [resource, by_stack] : times) {
        const ResourceKind kind = scene.resource(resource).kind;
        const StackId stack = main_stacks_[resource];
        const bool is_shared = scene.most_waiters(resource) >= 2;
        // A runtime may give each thread a word of its own to sleep on, whichever lock it wants.
        const bool is_one_lock =
            is_shared || kind == ResourceKind::mutex || kind == ResourceKind::rwlock;
        stands_alone_[resource] =
            is_for_signals(resource)
                ? is_shared
                : is_one_lock && by_stack.at(stack) >=
                                     thresholds::distinct_lock_share *
                                         by_function[scene.waiting_function(stack, resource)];
    }
}

bool Subjects::is_for_signals(ResourceId resource) const {
    const ResourceKind kind = scene_->resource(resource).kind;
    const WaitKind wait = scene_->meaning(main_stacks_[resource], resource).kind;
    return kind > ResourceKind::rwlock
               ? !is_locking(wait)
               : kind == ResourceKind::word &&
                     (wait == WaitKind::condition || wait == WaitKind::future);
}

StackId Subjects::whole_stack(StackId stack, ResourceId resource) const {
    return resource == 0 || main_stacks_[resource] == 0 || scene_->meaning(stack, resource).user
               ? stack
               : main_stacks_[resource];
}

WaitSubject Subjects::of(StackId stack, ResourceId id) const {
    const Resource& resource = scene_->resource(id);
    stack = whole_stack(stack, id);
    const Runtime* runtime = scene_->meaning(stack, id).runtime;
    if (runtime != nullptr && runtime->is_single) {
        return {.kind = WaitSubject::Kind::runtime, .runtime = runtime};
    }
    if (stands_alone_[id] || !resource.symbol.empty()) {
        stack = main_stacks_[id] != 0 ? main_stacks_[id] : stack;
        runtime = scene_->meaning(stack, id).runtime;
    }
    // A runtime's own variables mean nothing to its user.
    const bool has_name =
        !resource.symbol.empty() && (runtime == nullptr || runtime->advice.empty());
    // One structure may hold a queue's two conditions.
    if (has_name && !is_for_signals(id)) {
        return {.kind = WaitSubject::Kind::variable,
                .name = resource.symbol,
                .module = resource.module,
                .address = resource.variable};
    }
    WaitSubject subject{.kind = WaitSubject::Kind::place,
                        .runtime = runtime != nullptr && !runtime->name.empty() ? runtime : nullptr,
                        .name = has_name ? resource.symbol : "",
                        .function = scene_->waiting_function(stack, id)};
    if (stands_alone_[id]) {
        subject.kind = WaitSubject::Kind::object;
        subject.space = resource.space;
        subject.address = resource.address;
        subject.generation = resource.generation;
    } else if (id != 0 && is_for_signals(id)) {
        subject.job = scene_->job_of(stack);
    }
    return subject;
}

WaitSubject Subjects::of_sleep(SleepId id) const {
    const Sleep& sleep = scene_->sleep(id);
    const Resource& resource = scene_->resource(sleep.resource);
    if (resource.kind == ResourceKind::file_lock) {
        return {
            .kind = WaitSubject::Kind::file, .name = resource.symbol, .address = resource.address};
    }
    if (const KernelLock lock = kernel_lock_in(sleep); lock != KernelLock::none) {
        return {.kind = WaitSubject::Kind::kernel_lock,
                .kernel_lock = lock,
                .name = lock == KernelLock::other ? sleep.kernel_function : ""};
    }
    // A call that blocks in a runtime's function is no wait for that runtime's lock.
    if (const Runtime* runtime = scene_->meaning_of_sleep(id).runtime;
        runtime != nullptr && runtime->calls_back && sleep.call != Call::futex) {
        return {.kind = WaitSubject::Kind::place,
                .function = scene_->waiting_function(sleep.stack),
                .job = scene_->job_of(sleep.stack)};
    }
    WaitSubject subject = of(sleep.stack, sleep.resource);
    if (sleep.resource == 0 && subject.kind == WaitSubject::Kind::place &&
        subject.runtime == nullptr) {
        subject.job = scene_->job_of(sleep.stack);
    }
    return subject;
}

} // namespace locklab
