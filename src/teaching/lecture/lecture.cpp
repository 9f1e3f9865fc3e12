#include "teaching/lecture/lecture.hpp"

#include "base/text/spelling.hpp"
#include "bench/plan/plan.hpp"
#include "teaching/lecture/chapters.hpp"

#include <algorithm>
#include <set>

namespace locklab {
namespace {

struct Outline {
    const char* id;
    const char* title;
    void (*run)(Lab&);
};

constexpr auto outlines = std::to_array<Outline>({
    {"amdahl", "the serial part limits speed-up", amdahl_chapter},
    {"commutativity", "what can scale", commutativity_chapter},
    {"lost-updates", "why shared data needs a lock", lost_updates_chapter},
    {"granularity", "one lock or many", granularity_chapter},
    {"ordering", "hardware reorders memory", ordering_chapter},
    {"coherence", "what sharing a line costs", coherence_chapter},
    {"false-sharing", "sharing a line by accident", false_sharing_chapter},
    {"spinlocks", "test-and-set against MCS", spinlocks_chapter},
    {"lock-free", "avoiding the lock", lock_free_chapter},
    {"hand-over-hand", "a lock in every entry", hand_over_hand_chapter},
    {"wait-channels", "spin or sleep", wait_channels_chapter},
    {"deadlock", "waiting in a circle", deadlock_chapter},
});

std::set<std::size_t> choose_chapters(const std::vector<std::string>& wanted) {
    std::vector<std::string> ids(outlines.size());
    std::ranges::transform(outlines, ids.begin(), &Outline::id);
    std::set<std::size_t> chosen;
    for (const std::string& id : wanted.empty() ? ids : wanted) {
        chosen.insert(choose("chapter", id, ids));
    }
    return chosen;
}

} // namespace

void run_lecture(const Host& host, const std::vector<std::string>& chapter_ids,
                 const Settings& settings, const std::function<void(double)>& report_progress,
                 Result& result) {
    const std::set<std::size_t> chosen = choose_chapters(chapter_ids);
    result.settings.seed = read_seed(settings);
    if (settings.has("rounds")) {
        result.settings.rounds = read_rounds(settings, 1);
    }
    std::vector<Chapter>& chapters = result.as<LectureResult>().chapters;
    try {
        for (const std::size_t index : chosen) {
            Chapter chapter{.id = outlines.at(index).id, .title = outlines.at(index).title};
            Lab lab(host, settings, chapter, result);
            outlines.at(index).run(lab);
            chapters.push_back(std::move(chapter));
            report_progress(static_cast<double>(chapters.size()) /
                            static_cast<double>(chosen.size()));
        }
    } catch (const LectureInterrupted&) {
        result.complete = false;
    }
}

} // namespace locklab
