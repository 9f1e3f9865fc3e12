#include "profile/native/address_space.hpp"

#include "profile/target/mapped_file.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {

using namespace std::chrono_literals;

AddressSpace::AddressSpace(Modules& modules, unsigned process, unsigned inner_id)
    : modules_(&modules), process_(process), inner_id_(inner_id), thread_(process) {}

void AddressSpace::forget() {
    regions_.clear();
    next_reload_ = {};
    between_reloads_ = {};
}

std::size_t AddressSpace::read(std::uint64_t address, std::span<std::uint8_t> into) const {
    return read_memory(thread_, address, into);
}

Descriptor AddressSpace::open_folder() const {
    return proc::open_in({}, fmt::format("/proc/{}/task/{}", process_, thread_));
}

const proc::Region* AddressSpace::region_at(std::uint64_t address, bool may_reload) {
    const auto found = std::ranges::upper_bound(regions_, address, {}, &proc::Region::end);
    if (found != regions_.end() && found->start <= address) {
        return &*found;
    }
    const Instant now = std::chrono::steady_clock::now();
    if (!(may_reload || regions_.empty()) || now < next_reload_) {
        return nullptr;
    }
    // A process that has just ended keeps its last map.
    if (auto fresh =
            proc::parse_maps(proc::read_whole(proc::open_in(open_folder(), "maps")).value_or(""));
        !fresh.empty()) {
        regions_ = std::move(fresh);
    }
    // Reading it takes the lock on the address space, so it is done less and less often.
    between_reloads_ = std::clamp<std::chrono::nanoseconds>(2 * between_reloads_, 1ms, 250ms);
    next_reload_ = now + std::max<std::chrono::nanoseconds>(
                             between_reloads_, 20 * (std::chrono::steady_clock::now() - now));
    return region_at(address, false);
}

ModuleAddress AddressSpace::in_module(const proc::Region& code, std::uint64_t address) {
    constexpr std::size_t most_modules = 2048;
    const bool is_generated = (code.inode == 0 || code.is_shared) && code.path != "[vdso]";
    const auto key = is_generated ? std::pair<std::uint64_t, std::uint64_t>(0, process_)
                                  : std::pair(code.device, code.inode);
    auto found = modules_->find(key);
    if (found == modules_->end()) {
        if (modules_->size() >= most_modules) {
            return {};
        }
        const Descriptor folder = open_folder();
        Descriptor root = proc::open_in(folder, "root");
        found = is_generated
                    ? modules_->try_emplace(key, inner_id_, std::move(root)).first
                    : modules_
                          ->try_emplace(key, original_path(code),
                                        code.inode == 0
                                            ? Descriptor()
                                            : open_mapped_file(folder, thread_, code, regions_),
                                        std::move(root))
                          .first;
    }
    Module& module = found->second;
    const std::uint64_t start =
        is_generated ? code.start
                     : module.binary().address_of_code(code.offset).value_or(code.offset);
    return {.module = &module, .address = address - code.start + start};
}

ModuleAddress AddressSpace::code_at(std::uint64_t address, bool is_sure) {
    const proc::Region* region = region_at(address, is_sure);
    return region != nullptr && region->is_code ? in_module(*region, address) : ModuleAddress{};
}

ModuleAddress AddressSpace::data_at(std::uint64_t address) {
    // Variables follow their file's code, and the zeroed ones lie in no region of that file.
    auto after = std::ranges::upper_bound(regions_, address, {}, &proc::Region::start);
    while (after != regions_.begin()) {
        if (const proc::Region& region = *--after; region.is_code && region.inode != 0) {
            const ModuleAddress found = in_module(region, address);
            return found.module != nullptr && found.module->binary().covers(found.address)
                       ? found
                       : ModuleAddress{};
        }
    }
    return {};
}

MemoryKey AddressSpace::key_of(std::uint64_t address, bool may_be_shared) {
    const proc::Region* region = region_at(address, may_be_shared);
    if (region == nullptr || !region->is_shared) {
        return {.space = process_, .address = address};
    }
    return {.space = ((region->device * 0x9e3779b97f4a7c15U) ^ region->inode) | std::uint64_t{1}
                                                                                    << 63U,
            .address = address - region->start + region->offset};
}

bool AddressSpace::is_recorders_memory(std::uint64_t address) {
    const proc::Region* region = region_at(address, false);
    return region != nullptr && region->path.starts_with("/memfd:locklab-");
}

} // namespace locklab
