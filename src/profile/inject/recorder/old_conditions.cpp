/// x86-64 only: waits on the pthread_cond_t of before glibc 2.3.2, which has another layout.
#include "profile/inject/recorder/calls.hpp"
#include "profile/inject/recorder/exported.hpp"

using namespace locklab::preload;

EXPORTED int old_cond_wait(Condition* condition, Mutex* mutex) {
    return wait_on_condition(condition, mutex, Waiting::for_signal, CALLER,
                             [=] { return real::old_cond_wait(condition, mutex); });
}

EXPORTED int old_cond_timedwait(Condition* condition, Mutex* mutex, Deadline deadline) {
    return wait_on_condition(condition, mutex, Waiting::with_timeout, CALLER,
                             [=] { return real::old_cond_timedwait(condition, mutex, deadline); });
}

asm(".symver old_cond_wait, pthread_cond_wait@GLIBC_2.2.5");
asm(".symver old_cond_timedwait, pthread_cond_timedwait@GLIBC_2.2.5");
