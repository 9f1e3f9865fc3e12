/// The pipes and sockets that threads wait on: their kind, and who is at the other end.
#pragma once

#include "profile/sources/sampler/watch.hpp"
#include "profile/target/sockets.hpp"

namespace locklab {

class Channels {
public:
    explicit Channels(Watch& watch) : watch_(&watch) {}

    /// What a read or a write is on, or the first socket of a poll of a few descriptors: clients
    /// poll their connection beside one that interrupts them. 0 if there is none.
    sampled::ResourceId add(WatchedProcess& process, std::span<const unsigned> descriptors,
                            const sampled::Sleep& sleep);

    /// Looks up the channels that are new. That reads tables of the whole machine, so unless
    /// `is_last` it is put off for as long as keeps it cheap.
    void survey(Instant now, bool is_last);

    /// Whether it wanted to know about a socket, and the kernel would not say.
    [[nodiscard]] bool lacks_sockets() const { return lacks_sockets_; }

private:
    struct Wanted {
        unsigned process = 0;
        std::uint64_t inode = 0;
        bool is_written = false;
    };

    using Sockets = std::map<std::uint64_t, proc::Socket>;
    /// By the inode that the other end has open.
    using Sought = std::multimap<std::uint64_t, sampled::ResourceId>;

    const Sockets& sockets_of(const WatchedProcess& process);
    Sought learn_roles();
    void learn_who_asks(const WatchedProcess& process);
    void find_far_ends(const Sought& sought);
    bool search(const Descriptor& folder, unsigned process, const Sought& sought);
    void measure_far_ends(Instant now);
    unsigned count_unattended(WatchedProcess& process);

    Watch* watch_;
    std::map<sampled::ResourceId, Wanted> wanted_;
    /// With whether they were written to.
    std::set<std::pair<sampled::ResourceId, bool>> asked_;
    /// By network namespace. Emptied after each survey.
    std::map<std::uint64_t, Sockets> sockets_;
    /// Processes that are not watched: when each was found, and its CPU time then.
    std::map<unsigned, std::pair<Instant, double>> far_ends_;
    Instant next_survey_;
    bool lacks_sockets_ = false;
};

} // namespace locklab
