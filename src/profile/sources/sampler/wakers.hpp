/// Who ends a wait. To wake a thread another must write the word that it sleeps on, and a hardware
/// watchpoint shows that write with its stack. It needs no root, and sends the thread no signal.
#pragma once

#include "profile/sources/sampler/surroundings.hpp"
#include "profile/sources/sampler/watch.hpp"

namespace locklab {

class Wakers {
public:
    Wakers(Watch& watch, Surroundings& surroundings)
        : watch_(&watch), surroundings_(&surroundings) {}

    /// After each round of looks: reads the watchpoints that are done, and sets new ones.
    void step(Instant now);
    void collect(Instant now, bool is_last);

private:
    /// What is known of the waits at one stack.
    struct Place {
        unsigned answers = 0;
        unsigned silences = 0;
        Instant last_armed{};
    };

    struct Point {
        unsigned process;
        sampled::ThreadId thread;
        std::unique_ptr<ThreadProbe> probe;
    };

    /// One word, watched in each thread that might write it.
    struct Trap {
        sampled::WordWrite write;
        Instant armed;
        std::shared_ptr<const KnownStack> sleepers_stack;
        std::vector<Point> points;
    };

    bool read(Trap& trap);
    [[nodiscard]] std::map<sampled::StackId, std::vector<FoundTask>> open_questions(Instant now);
    void arm(std::vector<FoundTask> sleepers, Instant now);

    Watch* watch_;
    Surroundings* surroundings_;
    std::map<sampled::StackId, Place> places_;
    std::vector<Trap> traps_;
    Instant::duration spent_{};
    Instant next_try_;
    /// Found out when the first is wanted.
    std::optional<bool> can_watch_;
};

} // namespace locklab
