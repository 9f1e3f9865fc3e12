/// The chapters on what the hardware does: reordering, and coherence.
#include "base/text/format.hpp"
#include "teaching/lecture/chapters.hpp"

#include <fmt/core.h>
#include <locklab/arch.hpp>

#include <algorithm>

namespace locklab {
namespace {

std::string sightings(const Experiment& litmus, const std::string& test) {
    const CaseResult* one = litmus.find({test + ","});
    if (one == nullptr || one->status != Status::ok) {
        return one == nullptr ? "" : one->reason;
    }
    return fmt::format("seen {:.0f} times in {:.0f}", one->median_of("seen").value_or(0),
                       one->median_of("tries").value_or(0));
}

bool happened(const Experiment& litmus, const std::string& test) {
    const CaseResult* one = litmus.find({test + ","});
    return one != nullptr && (is_broken(one->status) || one->median_of("seen").value_or(0) > 0);
}

void add_cycles_row(TextTable& table, const Experiment& latency, const std::string& what,
                    const std::string& id, const std::string& lecture) {
    const CaseResult* one = latency.find({id + ","});
    const std::optional<double> cycles =
        one == nullptr ? std::nullopt : one->median_of("latency_cycles");
    table.rows.push_back({what, cycles ? format_figure(*cycles) : "-",
                          cycles ? format_time(one->median_of("latency_ns").value_or(0)) : "-",
                          lecture});
}

/// The nearest distance between two different cores that was measured.
std::string nearest_core(const Experiment& latency) {
    for (const Distance distance : {Distance::same_cache, Distance::same_node}) {
        if (latency.find({"coherence/" + to_string(distance)}) != nullptr) {
            return to_string(distance);
        }
    }
    return to_string(Distance::other_node);
}

TextTable cycles_table(const Experiment& latency, const std::string& near) {
    TextTable table{
        .caption =
            "Cycles, here and on the lecture's Xeon (David, Guerraoui and Trigonakis, SOSP 2013)",
        .rows = {{"access", "cycles", "time", "lecture"}}};
    add_cycles_row(table, latency, "L1", "memory/L1", "3 (paper: 5)");
    add_cycles_row(table, latency, "L2", "memory/L2", "11");
    add_cycles_row(table, latency, "last-level cache", "memory/L3", "44");
    add_cycles_row(table, latency, "RAM", "memory/RAM", "355");
    const std::string in_node =
        near == to_string(Distance::other_node) ? to_string(Distance::same_node) : near;
    for (const auto& [access, id, in_socket, across] :
         {std::array{"load, Modified", "modified/load", "109", "289 (two hops: 400)"},
          {"store, Modified", "modified/store", "115", "320 (two hops: 431)"},
          {"cas, Modified", "modified/cas", "120", "324 (two hops: 430)"},
          {"load, Shared", "shared/load", "44", "223 (two hops: 334)"}}) {
        add_cycles_row(table, latency, fmt::format("{} in this node", access),
                       fmt::format("{}/{}", in_node, id), in_socket);
        add_cycles_row(table, latency, fmt::format("{} on another node", access),
                       fmt::format("other-node/{}", id), across);
    }
    return table;
}

void claim_numa_costs_more(Lab& lab, const Experiment& latency, const std::string& near) {
    const std::string text = "Moving a line costs more across NUMA nodes.";
    const Summary* far = latency.figure({"other-node/modified/load"}, "latency_ns");
    if (far != nullptr && near != to_string(Distance::other_node)) {
        const auto ratio = ratio_of(far, latency.figure({near + "/modified/load"}, "latency_ns"));
        lab.claim(text, exceeds(ratio, 1.2, 0.9),
                  fmt::format("A load cost {} as much. The lecture has 2.65x.", in_words(ratio)));
        return;
    }
    lab.cannot_measure(text, "two nodes, one with two cores");
    const Experiment model =
        lab.model({{"locks", "mcs"}, {"threads", "4"}, {"placement", "compact,scatter"}});
    const auto ratio = ratio_of(model.figure({"/compact/"}), model.figure({"/scatter/"}));
    lab.claim("With the lecture's costs, a lock is faster within one node than across nodes.",
              exceeds(ratio, 1.2, 0.9), fmt::format("mcs on 4 cores: {}.", in_words(ratio)),
              Source::modelled);
}

} // namespace

void ordering_chapter(Lab& lab) {
    const std::array<std::string, 6> claims{
        "Hardware may reorder memory accesses: a load can pass an earlier store.",
        "xchg is a barrier, as a fence is.",
        arch::total_store_order
            ? "x86 is totally store ordered, so an ordinary unlock is not seen before the data it "
              "guards."
            : "ARM is weaker than x86, so a plain unlock can be seen before the data it guards.",
        "A release or sequentially consistent flag publishes a message safely.",
        "On x86, an unlock can be seen before a non-temporal store that it guards.",
        "sfence before the unlock prevents that."};
    lab.chapter().why = "A store waits in its core's store buffer while later loads go ahead. On "
                        "x86 ordinary stores leave that buffer in "
                        "order, but non-temporal ones take another path; ARM orders nothing unless "
                        "asked. Not seeing a reordering "
                        "agrees with a rule, and cannot prove it.";
    if (lab.cpus().size() < 2) {
        for (const std::string& text : claims) {
            lab.cannot_measure(text, "two CPUs");
        }
        return;
    }
    const Experiment litmus = lab.litmus();
    const auto seen = [&](const std::string& test) {
        return was_seen(litmus.figure({test}, "seen"));
    };
    // Seeing any reordering shows that the two threads really overlapped.
    const bool overlapped = happened(litmus, "store-buffering/none");
    lab.claim(claims[0], seen("store-buffering/none"),
              fmt::format("Store buffering was {}.", sightings(litmus, "store-buffering/none")));
    lab.claim(claims[1],
              prevents(happened(litmus, "/xchg") || happened(litmus, "/fence"), overlapped),
              fmt::format("With xchg it was {}, and with a fence {}.", sightings(litmus, "/xchg"),
                          sightings(litmus, "/fence")));
    lab.claim(claims[2],
              arch::total_store_order
                  ? prevents(happened(litmus, "message-passing/none"), overlapped)
                  : seen("message-passing/none"),
              fmt::format("A stale message was {}.", sightings(litmus, "message-passing/none")));
    lab.claim(
        claims[3],
        prevents(happened(litmus, "/release-acquire") || happened(litmus, "/seq-cst"),
                 arch::total_store_order ? overlapped : happened(litmus, "message-passing/none")),
        fmt::format("With each, a stale message was {} and {}.",
                    sightings(litmus, "/release-acquire"), sightings(litmus, "/seq-cst")));
    if (!arch::total_store_order) {
        lab.cannot_measure(claims[4], "an x86 processor");
        lab.cannot_measure(claims[5], "an x86 processor");
        return;
    }
    lab.claim(claims[4], seen("non-temporal/none"),
              fmt::format("Stale data was {}.", sightings(litmus, "non-temporal/none")));
    lab.claim(claims[5],
              prevents(happened(litmus, "/sfence"), happened(litmus, "non-temporal/none")),
              fmt::format("Stale data was {}.", sightings(litmus, "/sfence")));
}

void coherence_chapter(Lab& lab) {
    const std::string transition =
        "Taking a line that another core has Modified costs 100 to 2000 cycles.";
    lab.chapter().why = "A cache holds each line Modified, Shared or Invalid. To write, a core "
                        "must first invalidate every other copy; to "
                        "read, it must get the line from whoever wrote it last. Each is a round "
                        "trip across the chip, or between chips.";
    const Experiment latency = lab.latency();
    const std::string near = nearest_core(latency);
    const auto memory = ratio_of(latency.figure({"memory/RAM"}, "latency_ns"),
                                 latency.figure({"memory/L1"}, "latency_ns"));
    lab.claim("Memory is tens of times slower than the first-level cache, or more.",
              exceeds(memory, 20, 10),
              fmt::format("It was {}. The paper has 71x.", in_words(memory)));
    if (const Summary* cycles = latency.figure({near + "/modified/cas"}, "latency_cycles")) {
        lab.claim(transition, lies_within(cycles, 100, 2000, 2),
                  fmt::format("A CAS took {} cycles. The lecture has 120.",
                              format_figure(cycles->median)));
    } else {
        lab.cannot_measure(transition, "two cores");
    }
    claim_numa_costs_more(lab, latency, near);
    lab.chapter().tables.push_back(cycles_table(latency, near));
    lab.chapter().trace = lab.model({{"locks", "ttas"}, {"threads", "3"}, {"hold", "500ns"}},
                                    {.protocol = Protocol::msi, .traced = true})
                              .result.cases.front()
                              .trace;
}

} // namespace locklab
