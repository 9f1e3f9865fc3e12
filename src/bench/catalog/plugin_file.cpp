#include "bench/catalog/plugin_file.hpp"

#include "base/os/child.hpp"
#include "base/os/mapping.hpp"
#include "base/text/strings.hpp"

#include <fmt/format.h>
#include <locklab/workload.h>

#include <array>
#include <bit>
#include <filesystem>

#include <dlfcn.h>

namespace locklab {
namespace {

struct KindOfPlugin {
    const char* entry;
    const char* noun;
    const char* flag;
    const char* how_to_build;
};

const KindOfPlugin& about(PluginKind kind) {
    static constexpr std::array kinds{
        KindOfPlugin{
            "locklab_get_plugin", "lock", "--locks",
            "LOCKLAB_PLUGIN from locklab/plugin.hpp or locklab_get_plugin from locklab/plugin.h"},
        KindOfPlugin{"locklab_get_workload", "workload", "--workloads",
                     "LOCKLAB_WORKLOAD from locklab/workload.hpp or locklab_get_workload from "
                     "locklab/workload.h"}};
    return kinds.at(static_cast<std::size_t>(kind));
}

std::vector<std::string> ask_in_child(const std::function<std::vector<std::string>()>& question) {
    struct Reply {
        bool finished;
        bool usable;
        std::array<char, 65536> text;
    };
    const Mapping shared = Mapping::shared_with_children(sizeof(Reply));
    Reply& reply = *new (shared.bytes().data()) Reply{};
    Child child([&] {
        std::string text;
        try {
            for (const std::string& fact : question()) {
                text += printable(trim(fact.substr(0, 200))) + "\n";
            }
            reply.usable = true;
        } catch (const std::exception& error) {
            text = error.what();
        }
        text.copy(reply.text.data(), reply.text.size() - 1);
        reply.finished = true;
    });
    require_of_plugin(child.wait_for(std::chrono::seconds(10)),
                      "loading it did not finish in 10 s");
    require_of_plugin(reply.finished, "the process that loaded it " + child.ending());
    require_of_plugin(reply.usable, reply.text.data());
    std::vector<std::string> facts = split(reply.text.data(), '\n');
    facts.pop_back();
    return facts;
}

} // namespace

void require_of_plugin(bool holds, const std::string& fault) {
    if (!holds) {
        throw bad_input(fault);
    }
}

const void* load_plugin(const std::string& path, PluginKind kind) {
    void* library = ::dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) {
        std::string_view cause = ::dlerror();
        cause.remove_prefix(cause.starts_with(path + ": ") ? path.size() + 2 : 0);
        throw bad_input(fmt::format("it does not load as a shared object ({})", cause));
    }
    void* entry = ::dlsym(library, about(kind).entry);
    if (entry == nullptr) {
        const KindOfPlugin& other =
            about(kind == PluginKind::lock ? PluginKind::workload : PluginKind::lock);
        throw bad_input(::dlsym(library, other.entry) != nullptr
                            ? fmt::format("it is a {}, which goes with {}", other.noun, other.flag)
                            : fmt::format("it does not export {}", about(kind).entry));
    }
    const void* description =
        kind == PluginKind::lock
            ? static_cast<const void*>(reinterpret_cast<decltype(&locklab_get_plugin)>(entry)())
            : reinterpret_cast<decltype(&locklab_get_workload)>(entry)();
    require_of_plugin(description != nullptr,
                      fmt::format("its {} returns null", about(kind).entry));
    return description;
}

InspectedPlugin
inspect_plugin(const std::string& path, PluginKind kind,
               const std::function<std::vector<std::string>(const std::string&)>& describe) {
    std::error_code error;
    const std::string absolute = std::filesystem::canonical(path, error);
    if (error || !std::filesystem::is_regular_file(absolute, error)) {
        throw bad_input(fmt::format("cannot open the plugin {}: {}", in_quotes(path),
                                    error ? error.message() : "not a file"),
                        "give the path of a shared object, as in ./mine.so");
    }
    try {
        return {.path = absolute, .facts = ask_in_child([&] { return describe(absolute); })};
    } catch (const Error& fault) {
        throw Error(
            fault.code(),
            fmt::format("{} is not a usable locklab plugin: {}", in_quotes(path), fault.what()),
            fmt::format("build it with -shared -fPIC, and with {}, from this version of locklab",
                        about(kind).how_to_build));
    }
}

locklab_memory memory_for_plugin(std::pmr::memory_resource& memory) {
    return {.allocate =
                [](void* context, std::size_t size, std::size_t alignment) {
                    return static_cast<std::pmr::memory_resource*>(context)->allocate(
                        size, std::bit_ceil(alignment));
                },
            .context = &memory};
}

} // namespace locklab
