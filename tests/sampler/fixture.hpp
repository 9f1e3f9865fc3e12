/// What the programs in this folder share. Each prints "ready" once its trouble has begun.
#pragma once

#include <locklab/arch.hpp>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <map>
#include <string>
#include <thread>

#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define NAMED [[gnu::noinline]]

using namespace std::chrono_literals;

NAMED inline void compute(unsigned steps) {
    for (unsigned value = 1; steps > 0; --steps) {
        value *= 7;
        asm volatile("" : "+r"(value));
    }
}

inline void say_ready() {
    std::puts("ready");
    std::fflush(stdout);
}

inline void futex(std::atomic<int>& word, int operation, int value) {
    ::syscall(SYS_futex, &word, operation | FUTEX_PRIVATE_FLAG, value, nullptr);
}

/// Of no make that locklab knows.
struct HomeMade {
    std::atomic<int> taken;

    void enter() {
        while (taken.exchange(1) != 0) {
            futex(taken, FUTEX_WAIT, 1);
        }
    }

    void leave() {
        taken = 0;
        futex(taken, FUTEX_WAKE, 1);
    }
};

inline int run_case(const std::map<std::string, void (*)()>& cases, const char* name) {
    const auto found = cases.find(name == nullptr ? "" : name);
    if (found == cases.end()) {
        return 2;
    }
    found->second();
    return 0;
}
