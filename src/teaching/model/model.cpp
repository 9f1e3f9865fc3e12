#include "teaching/model/model.hpp"

#include "base/os/interrupt.hpp"
#include "base/text/format.hpp"
#include "base/text/strings.hpp"
#include "bench/catalog/lock_parameters.hpp"
#include "bench/plan/describe.hpp"
#include "bench/plan/work.hpp"
#include "result/metrics.hpp"
#include "teaching/model/contest.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace locklab {
namespace {

constexpr unsigned most_traced_cores = 8;
constexpr std::string_view not_modelled =
    "the model runs only locklab's own spinning locks, and steady";

void add_defaults(Settings& settings, const Topology& topology, bool traced) {
    for (const LockChoice& choice : choose_locks(settings, "")) {
        if (choice.by_name && !modelled_lock(choice.lock->origin)) {
            throw bad_input(fmt::format("cannot model {}: {}", choice.lock->name, not_modelled),
                            "choose from the families spin, queue, numa and rw");
        }
    }
    if (!settings.has("locks")) {
        settings.add("locks",
                     traced ? "tas,ttas,mcs" : "tas,ttas,ttas-backoff,ticket,mcs,clh,cohort,cna",
                     "the default locks");
    }
    const std::size_t cpus = topology.allowed_cpus().size();
    if (!settings.has("threads")) {
        for (const std::size_t count :
             traced ? std::vector<std::size_t>{3} : std::vector<std::size_t>{2, 4, 8, 16, 32, 64}) {
            settings.add("threads", std::to_string(std::min(count, cpus)), "the default threads");
        }
    }
}

void check_parameters(const Settings& settings) {
    for (const auto& [key, values] : settings.all()) {
        const LockParameter* own = find_lock_parameter(key);
        const bool is_modelled =
            key == "hold" || key == "think" || key == "lines" || (own != nullptr && own->limit);
        if (is_parameter_key(key) && !is_modelled) {
            throw bad_input("the model has no parameter " + in_quotes(key),
                            "it has max-turns, backoff-min, backoff-max and backoff-step")
                .at("--set");
        }
    }
}

/// A lock that has none of the limits is simulated just as it is without them.
Limits limits_for(const LockEntry& lock, const Parameters& parameters) {
    Limits limits = limits_in(parameters);
    for (const LockParameter& one : lock_parameters()) {
        if (one.limit && !one.belongs_to(lock)) {
            limits.at(static_cast<std::size_t>(*one.limit)).reset();
        }
    }
    return limits;
}

void check_group(const Group& group, const ModelOptions& options) {
    const Layout& layout = group.layout;
    const std::size_t limit = std::min<std::size_t>(
        options.traced ? most_traced_cores : most_modelled_cores, layout.order->size());
    if (layout.threads > limit) {
        throw bad_input(fmt::format("cannot {} {}", options.traced ? "trace" : "model",
                                    count_of(layout.threads, "thread")),
                        fmt::format("each needs a core, and there can be {} here", limit));
    }
    if (!layout.pinned()) {
        throw bad_input("the model has no scheduler, so threads must be placed",
                        "choose compact, scatter or smt");
    }
    const std::vector<Cpu> cores = layout.cpus_used();
    for (const Cpu& first : cores) {
        for (const Cpu& second : cores) {
            if (const Distance distance = distance_between(first, second);
                first.id != second.id && !options.costs.transfers.contains(distance)) {
                throw bad_input(fmt::format("{} has no costs for the distance {}",
                                            options.costs.origin, to_string(distance)),
                                "give a --topology like the machine that was measured, or measure "
                                "one that has that distance");
            }
        }
    }
}

std::string conclude(const std::vector<const CaseResult*>& cases) {
    if (cases.size() < 2) {
        return {};
    }
    const auto misses = [](const CaseResult* one) {
        return one->median_of(metrics::misses_per_op).value_or(0);
    };
    const auto [least, most] = std::ranges::minmax(cases, {}, misses);
    return fmt::format(
        "Modelled: {} is fastest. Misses for each acquisition run from {} ({}) to {} ({}).",
        cases.front()->lock, format_figure(misses(least)), least->lock, format_figure(misses(most)),
        most->lock);
}

void rank_group(const Group& group, const std::vector<CaseResult>& cases, GroupResult& described) {
    std::vector<const CaseResult*> ranked;
    for (const std::size_t index : group.cases) {
        ranked.push_back(&cases[index]);
    }
    std::ranges::stable_sort(ranked, std::greater(), [](const CaseResult* one) {
        return one->median_of(metrics::ops_per_s).value_or(0);
    });
    std::ranges::transform(ranked, described.cases.begin(), &CaseResult::id);
    std::erase_if(ranked, [](const CaseResult* one) { return one->status != Status::ok; });
    described.summary = conclude(ranked);
    described.rounds = 1;
    described.duration_ns = 0;
}

} // namespace

Topology lecture_topology() {
    constexpr unsigned cores_in_socket = 10;
    Topology topology{.model = "the lecture's machine, with more sockets",
                      .cpus = {},
                      .nodes = {},
                      .caches = {{.level = 3, .bytes = 30U << 20U, .line_bytes = 64}}};
    for (unsigned id = 0; id < most_modelled_cores; ++id) {
        const unsigned socket = id / cores_in_socket;
        topology.cpus.push_back(
            {.id = id, .core = id, .cache = socket, .package = socket, .node = socket});
        topology.nodes.resize(socket + 1, {.id = socket});
    }
    return topology;
}

void run_model(Settings settings, const Topology& topology, const ModelOptions& options,
               const std::function<void(double)>& report_progress, Result& result) {
    check_parameters(settings);
    add_defaults(settings, topology, options.traced);
    Plan plan = make_plan({}, settings, topology);
    double all_work = 0;
    for (Case& planned : plan.cases) {
        planned.id.insert(0, "model/");
        check_group(plan.groups[planned.group], options);
        if (!modelled_lock(planned.lock->origin)) {
            planned.program = nullptr;
            planned.why_skipped = not_modelled;
        }
        all_work += plan.groups[planned.group].layout.threads;
    }
    if (std::ranges::none_of(plan.cases, &Case::program)) {
        throw bad_input("nothing to model: " + std::string(not_modelled),
                        "choose from the families spin, queue, numa and rw");
    }
    describe_plan(plan, result);
    result.settings.rounds.reset();
    result.settings.model =
        fmt::format("{}, with the costs of {}", options.protocol == Protocol::msi ? "MSI" : "MESI",
                    options.costs.origin);

    double work_done = 0;
    for (std::size_t index = 0; index < plan.cases.size(); ++index) {
        const Group& group = plan.groups[plan.cases[index].group];
        result.cases[index].source = Source::modelled;
        result.cases[index].inlined = true;
        if (const auto lock = modelled_lock(plan.cases[index].lock->origin);
            lock && interrupting_signal() == 0) {
            run_contest({.lock = &*lock,
                         .cores = group.layout.cpus_used(),
                         .costs = &options.costs,
                         .protocol = options.protocol,
                         .hold_ns = group.parameters.number("hold"),
                         .think_ns = group.parameters.number("think"),
                         .lines = group.parameters.count("lines"),
                         .limits = limits_for(*plan.cases[index].lock, group.parameters),
                         .seed = plan.seed,
                         .traced = options.traced},
                        result.cases[index]);
        }
        report_progress((work_done += group.layout.threads) / all_work);
    }
    result.complete = interrupting_signal() == 0;
    for (std::size_t index = 0; index < plan.groups.size(); ++index) {
        rank_group(plan.groups[index], result.cases, result.groups[index]);
    }
}

} // namespace locklab
