#include "profile/native/address_space.hpp"

#include "profile/target/mapped_file.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <sys/stat.h>

namespace locklab {

using namespace std::chrono_literals;

AddressSpace::AddressSpace(Modules& modules, unsigned process, unsigned inner_id)
    : modules_(&modules), process_(process), inner_id_(inner_id), thread_(process) {}

void AddressSpace::forget() {
    regions_.clear();
    mapped_.clear();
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
    if (!may_reload && !regions_.empty()) {
        return nullptr;
    }
    const Instant now = std::chrono::steady_clock::now();
    if (now < next_reload_) {
        return nullptr;
    }
    // A process that has just ended keeps its last map.
    if (auto fresh =
            proc::parse_maps(proc::read_whole(proc::open_in(open_folder(), "maps")).value_or(""));
        !fresh.empty()) {
        regions_ = std::move(fresh);
        std::erase_if(mapped_, [&](const auto& entry) {
            return entry.second == nullptr ||
                   !std::ranges::binary_search(regions_, entry.first.first, {},
                                               &proc::Region::start);
        });
    }
    // Reading it takes the lock on the address space, so it is done less and less often.
    between_reloads_ = std::clamp<std::chrono::nanoseconds>(2 * between_reloads_, 1ms, 250ms);
    next_reload_ = now + std::max<std::chrono::nanoseconds>(
                             between_reloads_, 20 * (std::chrono::steady_clock::now() - now));
    return region_at(address, false);
}

Module* AddressSpace::open_module(const proc::Region& code) {
    const bool is_generated = (code.inode == 0 || code.is_shared) && code.path != "[vdso]";
    const Descriptor folder = open_folder();
    Descriptor file = is_generated || code.inode == 0
                          ? Descriptor()
                          : open_mapped_file(folder, thread_, code, regions_);
    struct stat status{};
    // One that was rebuilt from memory has a time of its own.
    const bool is_on_disk = file && ::fstat(file.get(), &status) == 0 && status.st_nlink > 0;
    const ModuleKey key{.device = is_generated ? 0 : code.device,
                        .inode = is_generated ? process_ : code.inode,
                        .modified_ns = !is_on_disk ? 0
                                                   : static_cast<std::uint64_t>(
                                                         (status.st_mtim.tv_sec * 1'000'000'000) +
                                                         status.st_mtim.tv_nsec)};
    auto& known = modules_->known;
    if (const auto found = known.find(key); found != known.end()) {
        return &found->second;
    }
    if (known.size() >= modules_->room) {
        modules_->is_full = true;
        return nullptr;
    }
    Descriptor root = proc::open_in(folder, "root");
    // The process has ended, and others may yet want this module whole.
    if (!root && !file) {
        return nullptr;
    }
    return is_generated
               ? &known.try_emplace(key, inner_id_, std::move(root)).first->second
               : &known.try_emplace(key, original_path(code), std::move(file), std::move(root))
                      .first->second;
}

ModuleAddress AddressSpace::in_module(const proc::Region& code, std::uint64_t address) {
    const auto [entry, is_new] = mapped_.try_emplace({code.start, code.inode});
    if (is_new) {
        entry->second = open_module(code);
    }
    Module* module = entry->second;
    if (module == nullptr) {
        return {};
    }
    const std::uint64_t start =
        module->is_generated()
            ? code.start
            : module->binary().address_of_code(code.offset).value_or(code.offset);
    return {.module = module, .address = address - code.start + start};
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
    const std::uint64_t file = (region->device * 0x9e3779b97f4a7c15U) ^ region->inode;
    return {.space = (file % MemoryKey::shared_bit) | MemoryKey::shared_bit,
            .address = address - region->start + region->offset};
}

bool AddressSpace::is_recorders_memory(std::uint64_t address) {
    const proc::Region* region = region_at(address, false);
    return region != nullptr && region->path.starts_with("/memfd:locklab-");
}

} // namespace locklab
