"""An installation works after it has been moved, for running and for building against."""

import subprocess

from driver import BUILD, QUICK, ProgramTest

PROJECT = """
cmake_minimum_required(VERSION 3.16)
project(user CXX)
find_package(locklab 0.1 REQUIRED)
add_executable(user main.cpp)
target_link_libraries(user PRIVATE locklab::locklab)
"""

MAIN = """
#include <locklab/locks/mcs.hpp>
#include <iostream>
#include <mutex>
#include <thread>

int main() {
    locklab::McsLock lock;
    int count = 0;
    const auto work = [&] {
        for (int turn = 0; turn < 100; ++turn) {
            std::scoped_lock guard(lock);
            ++count;
        }
    };
    std::thread other(work);
    work();
    other.join();
    std::cout << count;
}
"""

IN_C = """
#include <locklab/steady.h>
#include <pthread.h>

static struct locklab_steady lock;
static int count;

static void* work(void* unused) {
    for (int turn = 0; turn < 100000; ++turn) {
        locklab_steady_lock(&lock);
        ++count;
        locklab_steady_unlock(&lock);
    }
    return unused;
}

int main(void) {
    pthread_t other;
    pthread_create(&other, 0, work, 0);
    work(0);
    pthread_join(other, 0);
    return count != 200000 || !locklab_steady_try_lock(&lock) ||
           locklab_steady_try_lock_for(&lock, 1000000);
}
"""


class Installed(ProgramTest):
    def call(self, *words):
        done = subprocess.run(list(map(str, words)), cwd=self.folder, text=True,
                              capture_output=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def setUp(self):
        super().setUp()
        self.call("cmake", "--install", BUILD, "--prefix", self.folder / "first")
        self.prefix = (self.folder / "first").rename(self.folder / "moved")

    def test_a_scenario_runs_by_name(self):
        table = self.call(self.prefix / "bin/locklab", "run", "uncontended", "-l", "tas", *QUICK)
        self.assertIn("hold 0, think 0, lines 0", table)

    def test_the_recorder_is_found(self):
        program = self.prefix / "bin/locklab"
        self.call(program, "profile", "-o", "p.json", "--", "true")

    def test_the_swapping_library_is_found(self):
        self.assertIn("A run swapped 301 mutexes", self.call(
            self.prefix / "bin/locklab", "try", "-l", "mcs", "--rounds", "1", "--",
            BUILD / "bin/swapped", "many-held"))

    def test_a_cmake_project_uses_a_lock(self):
        (self.folder / "CMakeLists.txt").write_text(PROJECT)
        (self.folder / "main.cpp").write_text(MAIN)
        self.call("cmake", "-S", ".", "-B", "out", f"-DCMAKE_PREFIX_PATH={self.prefix}")
        self.call("cmake", "--build", "out")
        self.assertEqual(self.call("out/user"), "200")

    def test_a_c_program_uses_steady_without_the_cpp_runtime(self):
        (self.folder / "main.c").write_text(IN_C)
        self.call("cc", "-pthread", "main.c", f"-I{self.prefix}/include", f"-L{self.prefix}/lib",
                  "-llocklab_steady")
        self.call("./a.out")
