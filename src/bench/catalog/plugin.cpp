#include "bench/catalog/plugin.hpp"

#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "bench/catalog/entries.hpp"
#include "bench/catalog/plugin_file.hpp"

#include <fmt/format.h>

#include <bit>

namespace locklab {
namespace {

void initialise(int (*init)(void*, const locklab_memory*), void* object,
                std::pmr::memory_resource& memory) {
    const locklab_memory source = memory_for_plugin(memory);
    if (const int error = init != nullptr ? init(object, &source) : 0; error != 0) {
        throw unable("the plugin's init function failed: " + errno_text(error));
    }
}

LockType type_of_plugin(const locklab_plugin& plugin) {
    const std::size_t alignment = std::max(plugin.alignment, arch::isolation);
    const bool shares = plugin.lock_shared != nullptr;
    return {.size = plugin.lock_size,
            .alignment = alignment,
            .construct =
                [plugin](void* place, std::pmr::memory_resource& memory) {
                    initialise(plugin.init, place, memory);
                },
            .make_node =
                [plugin, alignment](std::pmr::memory_resource& memory) {
                    void* node =
                        memory.allocate(round_up(plugin.node_size + 1, alignment), alignment);
                    initialise(plugin.init_node, node, memory);
                    return node;
                },
            .calls = {.acquire = plugin.lock,
                      .release = plugin.unlock,
                      .acquire_shared = shares ? plugin.lock_shared : plugin.lock,
                      .release_shared = shares ? plugin.unlock_shared : plugin.unlock}};
}

const locklab_plugin& load(const std::string& path) {
    constexpr std::size_t largest = 1U << 20U;
    constexpr std::size_t widest_alignment = 4096;
    const auto* plugin = static_cast<const locklab_plugin*>(load_plugin(path, PluginKind::lock));
    require_of_plugin(
        plugin->version == LOCKLAB_PLUGIN_VERSION,
        fmt::format("it has plugin interface version {}, and this locklab has version {}",
                    plugin->version, LOCKLAB_PLUGIN_VERSION));
    require_of_plugin(plugin->name != nullptr && !trim(plugin->name).empty(), "it has no name");
    require_of_plugin(plugin->lock != nullptr && plugin->unlock != nullptr,
                      "it lacks lock or unlock");
    require_of_plugin((plugin->lock_shared == nullptr) == (plugin->unlock_shared == nullptr),
                      "it has only one of lock_shared and unlock_shared");
    require_of_plugin(std::max(plugin->lock_size, plugin->node_size) <= largest,
                      "its lock or node is larger than " + format_bytes(largest));
    require_of_plugin(std::popcount(plugin->alignment) <= 1 &&
                          plugin->alignment <= widest_alignment,
                      "its alignment is not a power of two up to 4096");
    return *plugin;
}

} // namespace

LockEntry c_interface_entry(const LockInfo& info, const locklab_plugin& plugin) {
    LockEntry entry = make_entry(info, type_of_plugin(plugin), {});
    entry.inlined = false;
    return entry;
}

LockEntry plugin_entry(const std::string& path) {
    const InspectedPlugin file =
        inspect_plugin(path, PluginKind::lock, [](const std::string& absolute) {
            const locklab_plugin& plugin = load(absolute);
            return std::vector<std::string>{plugin.name,
                                            plugin.lock_shared != nullptr ? "shares" : ""};
        });
    LockEntry entry = make_entry(
        {.name = file.facts.at(0), .family = "plugin", .order = {}, .waiting = {}, .choose = {}},
        {}, {});
    entry.inlined = false;
    entry.has_shared_side = !file.facts.at(1).empty();
    entry.origin = file.path;
    entry.load_type = [absolute = file.path] { return type_of_plugin(load(absolute)); };
    return entry;
}

} // namespace locklab
