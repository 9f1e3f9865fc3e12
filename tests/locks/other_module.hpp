/// The calls of a library that a test opens with dlopen.
#pragma once

#include <locklab/locks/bravo.hpp>
#include <locklab/locks/hemlock.hpp>
#include <locklab/locks/parking.hpp>
#include <locklab/locks/qspinlock.hpp>
#include <locklab/locks/twa.hpp>
#include <locklab/sync/ranked_mutex.hpp>
#include <locklab/wfe_platform.hpp>

// GNU ld gives our notes a segment that is aligned to 4. mold puts them in one that is aligned
// to 8.
asm(".pushsection .note.locklab, \"a\", %note\n.balign " NOTE_ALIGNMENT "\n.popsection");

using WfeQspinlock = locklab::BasicQspinlock<locklab::WfePlatform>;

struct OtherModule {
    void (*unlock_twa)(locklab::TwaLock&);
    void (*unlock_hemlock)(locklab::Hemlock&);
    void (*lock_qspinlock)(locklab::Qspinlock&);
    void (*lock_wfe_qspinlock)(WfeQspinlock&);
    void (*lock_ranked)(locklab::RankedMutex&);
    void (*unlock_ranked)(locklab::RankedMutex&);
    void (*unlock_parking)(locklab::ParkingLock&);
    void (*stop_reading_bravo)(locklab::BravoLock&);
};
