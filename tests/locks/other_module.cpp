#include "locks/other_module.hpp"

extern "C" [[gnu::visibility("default")]] constexpr OtherModule other_module{
    .unlock_twa = [](locklab::TwaLock& lock) { lock.unlock(); },
    .unlock_hemlock = [](locklab::Hemlock& lock) { lock.unlock(); },
    .lock_qspinlock = [](locklab::Qspinlock& lock) { lock.lock(); },
    .lock_wfe_qspinlock = [](WfeQspinlock& lock) { lock.lock(); },
    .lock_ranked = [](locklab::RankedMutex& mutex) { mutex.lock(); },
    .unlock_ranked = [](locklab::RankedMutex& mutex) { mutex.unlock(); },
    .unlock_parking = [](locklab::ParkingLock& lock) { lock.unlock(); },
    .stop_reading_bravo = [](locklab::BravoLock& lock) { lock.unlock_shared(); }};
