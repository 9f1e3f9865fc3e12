/// From evidence to a profile's diagnoses, and the split of its threads' time.
#pragma once

#include "profile/evidence/samples.hpp"
#include "result/profile.hpp"

namespace locklab {

/// Sets `diagnoses` and `thread_time`. What the recorder and the search for hangs have put in the
/// profile is taken into account: a wait that two of them saw is counted once.
void diagnose(const samples::Samples& samples, Profile& profile);

/// Its name, for a sentence. That of a lock on the heap says where it was made or first used.
std::string subject_for(const ProfiledLock& lock);

/// The recorded lock that a diagnosis is about, if any.
const ProfiledLock* recorded_lock_of(const Diagnosis& diagnosis, const Profile& profile);

} // namespace locklab
