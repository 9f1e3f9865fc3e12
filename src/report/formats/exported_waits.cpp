#include "report/formats/exported_waits.hpp"

namespace locklab {

std::vector<ExportedWait> exported_waits(const Profile& profile) {
    std::vector<ExportedWait> waits;
    const auto add = [&](const std::string& subject, const CallSite& site) {
        waits.push_back({.leaf = "[" + subject + "]", .site = &site});
    };
    for (const ProfiledLock& lock : profile.locks) {
        for (const CallSite& waiter : lock.waiters) {
            add(lock.name, waiter);
        }
    }
    if (!waits.empty()) {
        return waits;
    }
    const bool is_healthy =
        profile.deadlocks.empty() && (!profile.diagnoses || profile.diagnoses->empty());
    for (const SampledWait& wait : profile.sampled_waits) {
        if (is_healthy || wait.activity != ThreadActivity::idle) {
            add(wait.subject, wait.site);
        }
    }
    if (waits.empty() && profile.diagnoses) {
        for (const Diagnosis& diagnosis : *profile.diagnoses) {
            for (const CallSite& waiter : diagnosis.waiters) {
                add(diagnosis.subject, waiter);
            }
        }
    }
    return waits;
}

} // namespace locklab
