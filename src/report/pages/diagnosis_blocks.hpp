/// The opening of a profile's page.
#pragma once

#include "report/pages/page.hpp"
#include "result/profile.hpp"

namespace locklab {

/// The worst diagnoses with their waiters and holders, and then where the threads' time went.
void add_diagnoses(Page& page, const Profile& profile);

/// Its share, or for a stall its longest wait. Empty for threads that are stuck.
std::string size_in_words(const Diagnosis& diagnosis);

/// What the threads that are waited for do at their sites: "held in", "inside".
std::string_view holders_label(DiagnosisKind kind);

/// "lock-wait, 97% +/- 3.6%:".
Cell lead_of(const Diagnosis& diagnosis);

} // namespace locklab
