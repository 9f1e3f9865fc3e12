#include "bench/catalog/plugin_workload.hpp"

#include "base/text/strings.hpp"
#include "bench/catalog/catalog.hpp"
#include "bench/catalog/plugin_file.hpp"

#include <fmt/format.h>
#include <locklab/workload.h>

#include <algorithm>
#include <stdexcept>

namespace locklab {
namespace {

constexpr std::size_t most_parameters = 32;
constexpr std::uint32_t most_locks = 65536;

const locklab_workload& load_workload(const std::string& path) {
    const auto& workload =
        *static_cast<const locklab_workload*>(load_plugin(path, PluginKind::workload));
    require_of_plugin(
        workload.version == LOCKLAB_WORKLOAD_VERSION,
        fmt::format("it has workload interface version {}, and this locklab has version {}",
                    workload.version, LOCKLAB_WORKLOAD_VERSION));
    require_of_plugin(workload.name != nullptr && !trim(workload.name).empty(), "it has no name");
    require_of_plugin(workload.operate != nullptr, "it has no operation");
    require_of_plugin(
        workload.parameter_count <= most_parameters &&
            (workload.parameters != nullptr || workload.parameter_count == 0),
        fmt::format("its list of parameters is missing, or has over {}", most_parameters));
    return workload;
}

/// Its name, whether it holds two locks, and then three for each parameter.
std::vector<std::string> facts_of(const std::string& path) {
    const locklab_workload& workload = load_workload(path);
    std::vector<std::string> facts{workload.name, workload.holds_two_locks != 0 ? "two" : ""};
    for (const locklab_parameter& parameter :
         std::span(workload.parameters, workload.parameter_count)) {
        require_of_plugin(parameter.name != nullptr && parameter.default_value != nullptr,
                          "a parameter has no name, or no default");
        for (const char* text : {parameter.name, parameter.default_value, parameter.help}) {
            facts.emplace_back(text != nullptr ? text : "");
        }
    }
    return facts;
}

Parameter parameter_like(const std::string& name, const std::string& by_default,
                         const std::string& help) {
    if (name.empty() ||
        name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") != std::string::npos) {
        throw bad_input("its name has other signs than small letters, digits and dashes");
    }
    Parameter parameter = Parameter::time(name, by_default, help);
    if (by_default.find('|') != std::string::npos) {
        parameter = Parameter::choice(name, split(lower_case(by_default), '|'), help);
    } else if (by_default.ends_with('%')) {
        parameter.kind = Parameter::Kind::percentage;
    } else if (by_default.find_first_not_of("-.0123456789") == std::string::npos) {
        const bool is_count = to_integer(by_default).has_value();
        parameter.kind = is_count ? Parameter::Kind::count : Parameter::Kind::number;
        parameter.most = is_count ? std::numeric_limits<std::uint32_t>::max() : 1e15;
        parameter.least = is_count ? 0 : -parameter.most;
    }
    parameter.default_text = parse_parameter(parameter, parameter.default_text).text;
    if (name == "reads" && parameter.kind != Parameter::Kind::percentage) {
        throw bad_input("it must be a share, such as 80%");
    }
    return parameter.named_always();
}

double parameter_in(const locklab_setup* setup, const char* name) {
    const ParameterValue* value = static_cast<const Parameters*>(setup->host)->find(name);
    if (value == nullptr) {
        throw std::runtime_error("the workload asked for the parameter " + in_quotes(name) +
                                 ", which it does not declare");
    }
    const std::vector<std::string>& choices = value->parameter->choices;
    return choices.empty()
               ? value->number
               : static_cast<double>(std::ranges::find(choices, value->text) - choices.begin());
}

void run_otherwise(locklab_thread* thread, std::uint32_t lock, int is_shared,
                   locklab_section section, void* argument) {
    const LockCalls& calls = *static_cast<const LockCalls*>(thread->host);
    if (lock >= thread->locks) {
        throw std::runtime_error(fmt::format("the workload took lock {}, and has only 0 to {}",
                                             lock, thread->locks - 1));
    }
    if (calls.delegate == nullptr || thread->depth > 0) {
        throw std::runtime_error(
            thread->depth > 1
                ? "the workload took a third lock at once"
                : "the workload took a second lock, and does not declare holds_two_locks");
    }
    thread->depth = 1;
    calls.delegate_for(is_shared != 0)(thread->first_lock + (lock * thread->lock_stride),
                                       thread->nodes[0], {.run = section, .argument = argument});
    thread->depth = 0;
    thread->took[is_shared != 0 ? 1 : 0] = 1;
}

class PluginWorkload final : public Workload {
public:
    PluginWorkload(const locklab_workload& plugin, Setup& setup, bool has_own_think)
        : plugin_(plugin), parameters_(&setup.parameters()), has_own_think_(has_own_think),
          workers_(setup.threads()) {
        locklab_setup given{.threads = setup.threads(),
                            .locks = 1,
                            .parameter = parameter_in,
                            .memory = memory_for_plugin(setup.shared_memory()),
                            .host = parameters_};
        state_ = plugin.create != nullptr ? plugin.create(&given) : nullptr;
        if (given.locks == 0 || given.locks > most_locks) {
            throw std::runtime_error(fmt::format(
                "the workload asked for {} locks, and may have 1 to {}", given.locks, most_locks));
        }
        locks_ = setup.make_locks(given.locks);
    }

    void* add_worker(ThreadSetup& thread) override {
        auto* worker =
            new (thread.memory.allocate(sizeof(PluginWorker), arch::isolation)) PluginWorker{
                .thread = {},
                .operate = plugin_.operate,
                .state = state_,
                .think = Delay::fixed(has_own_think_ ? Nanoseconds{} : parameters_->time("think"),
                                      thread.speed)};
        locklab_thread& own = worker->thread;
        own.index = thread.index;
        own.random = thread.seed;
        own.reads_below =
            static_cast<std::uint64_t>(read_chance(*parameters_, thread.index) * 0x1p32);
        own.locks = locks_.count;
        own.first_lock = reinterpret_cast<char*>(locks_.first_lock);
        own.lock_stride = locks_.stride;
        own.run_otherwise = run_otherwise;
        return workers_[thread.index] = worker;
    }

    [[nodiscard]] Delays delays(unsigned thread) const override {
        return has_own_think_ ? Delays{} : Delays{.think = workers_[thread]->think};
    }

    [[nodiscard]] double read_share(unsigned thread, std::uint64_t operations) const override {
        return static_cast<double>(workers_[thread]->reads) /
               static_cast<double>(std::max<std::uint64_t>(operations, 1));
    }

    [[nodiscard]] Audit audit(std::uint64_t operations) const override {
        const char* problem =
            plugin_.audit != nullptr ? plugin_.audit(state_, operations) : nullptr;
        return {.problem = problem == nullptr ? "" : printable(problem)};
    }

    static std::uint64_t run(void* stored, const LockAccess& access, PhaseLoop loop) {
        PluginWorker& worker = *static_cast<PluginWorker*>(stored);
        locklab_thread& own = worker.thread;
        const LockCalls& calls = access.calls;
        own.host = &calls;
        own.plain_depth = calls.delegate != nullptr ? 0 : LockAccess::hands;
        std::ranges::copy(access.nodes, std::begin(own.nodes));
        std::ranges::copy(std::array{calls.acquire, calls.acquire_shared}, std::begin(own.lock));
        std::ranges::copy(std::array{calls.release, calls.release_shared}, std::begin(own.unlock));
        Random unused(0);
        return loop.repeat(
            [&, operate = worker.operate, state = worker.state, think = worker.think] {
                operate(state, &own);
                if (own.took[1] != 0) {
                    worker.reads += own.took[0] == 0 ? 1U : 0U;
                    own.took[1] = 0;
                }
                own.took[0] = 0;
                think(unused);
            });
    }

private:
    struct PluginWorker {
        locklab_thread thread;
        void (*operate)(void*, locklab_thread*);
        void* state;
        Delay think;
        std::uint64_t reads = 0;
    };

    locklab_workload plugin_;
    const Parameters* parameters_;
    bool has_own_think_;
    void* state_ = nullptr;
    LockTable locks_;
    std::vector<PluginWorker*> workers_;
};

WorkloadInfo describe_plugin(const std::string& path, const std::optional<std::string>& label) {
    const InspectedPlugin file = inspect_plugin(path, PluginKind::workload, facts_of);
    WorkloadInfo info{.name = label.value_or(file.facts.at(0)),
                      .summary = {},
                      .parameters = {},
                      .holds_two_locks = file.facts.at(1).empty() ? nullptr : always,
                      .origin = file.path};
    // These signs give ids and titles their shape.
    if (info.name.empty() || info.name.find_first_of("/,:") != std::string::npos) {
        throw bad_input(in_quotes(info.name) + " cannot name a workload",
                        "give it a label without / , or :, as in mine=" + printable(path));
    }
    const auto has = [&](const std::string& name) {
        return std::ranges::count(info.parameters, name, &Parameter::name) != 0;
    };
    for (std::size_t at = 2; at + 2 < file.facts.size(); at += 3) {
        try {
            require_of_plugin(!has(file.facts[at]) && file.facts[at] != "writers",
                              "that name is taken");
            info.parameters.push_back(
                parameter_like(file.facts[at], file.facts[at + 1], file.facts[at + 2]));
        } catch (const Error& error) {
            throw error.at(
                fmt::format("the parameter {} of {}", in_quotes(file.facts[at]), in_quotes(path)));
        }
    }
    const bool has_own_think = has("think");
    if (!has_own_think) {
        info.parameters.push_back(
            Parameter::time("think", "0", "more work outside the lock").named_always());
    }
    if (has("reads")) {
        info.parameters.push_back(writers_parameter());
    }
    info.program = {.make =
                        [absolute = file.path, has_own_think](Setup& setup) {
                            return std::make_unique<PluginWorkload>(load_workload(absolute), setup,
                                                                    has_own_think);
                        },
                    .timed = PluginWorkload::run,
                    .watched = PluginWorkload::run};
    return info;
}

} // namespace

const WorkloadInfo& plugin_workload(const std::string& path,
                                    const std::optional<std::string>& label) {
    static std::map<std::pair<std::string, std::optional<std::string>>, WorkloadInfo> known;
    const auto found = known.find({path, label});
    return found != known.end() ? found->second
                                : (known[{path, label}] = describe_plugin(path, label));
}

} // namespace locklab
