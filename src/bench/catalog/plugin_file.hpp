/// What plugins of locks and of workloads have in common: a shared object that cannot be trusted.
#pragma once

#include <locklab/plugin.h>

#include <functional>
#include <memory_resource>
#include <string>
#include <vector>

namespace locklab {

enum class PluginKind { lock, workload };

/// Loads it, and calls the function that it exports. For a throwaway process only. Never null.
const void* load_plugin(const std::string& path, PluginKind kind);

struct InspectedPlugin {
    /// Absolute.
    std::string path;
    /// Made printable.
    std::vector<std::string> facts;
};

/// Runs `describe` on the file's absolute path in a throwaway process. Throws if that fails in any
/// way.
InspectedPlugin
inspect_plugin(const std::string& path, PluginKind kind,
               const std::function<std::vector<std::string>(const std::string&)>& describe);

/// Throws `fault` unless it holds.
void require_of_plugin(bool holds, const std::string& fault);

locklab_memory memory_for_plugin(std::pmr::memory_resource& memory);

} // namespace locklab
